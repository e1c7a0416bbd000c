import { expect, onTestFinished, test, vi } from 'vitest'
import { parseUpdaterOptions } from '../../src/updates/config.ts'
import { folderStorage } from '../../src/updates/hosts/node/storage.ts'
import { Lifecycle } from '../../src/updates/lifecycle.ts'
import { updaterOn } from '../../src/updates/updater.ts'
import { fakeClock } from '../support/fake-clock.js'
import { newLocation } from '../support/node-platform.js'

const HOUR = 3_600_000
const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 })

function updaterOnFakeClock(options) {
  const clock = fakeClock()
  const lifecycle = new Lifecycle({
    clock,
    builtIn: { version: 'built-in', files: [] },
    storage: folderStorage(newLocation().directory),
    lock: (_name, work) => work(),
    inUse: async () => ({}),
  })
  const updater = updaterOn(lifecycle, parseUpdaterOptions(options, 'createUpdater', []), { setPaused() {} })
  onTestFinished(() => updater.close())
  return { clock, updater }
}

test('watch checks every hour, and leaves no timer when it stops', async () => {
  const latest = vi.fn(async () => undefined)
  const { clock, updater } = updaterOnFakeClock({ source: { latest } })
  const stop = updater.watch()
  for (let checks = 1; checks <= 3; checks++) {
    // It joins the check that `watch` has begun.
    const checking = updater.check()
    expect(clock.waits()).toEqual([HOUR])
    await checking
    expect(latest).toHaveBeenCalledTimes(checks)
    clock.advance(HOUR)
  }
  await eventually(() => expect(latest).toHaveBeenCalledTimes(4))
  stop()
  expect(clock.waits()).toEqual([])
})

test('a silent request is given up after 30 seconds, and tried again after a wait that doubles', async () => {
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(Math, 'random').mockReturnValue(0.5)
  const source = { latest: ({ http }) => http.whole('https://updates.example/channel', 100) }
  const { clock, updater } = updaterOnFakeClock({ source, retries: 2, fetch: () => new Promise(() => {}) })
  const checking = updater.check().catch((error) => error)
  for (const wait of [30_000, 200, 30_000, 400, 30_000]) {
    await eventually(() => expect(clock.waits()).toEqual([wait]))
    clock.advance(wait)
  }
  expect((await checking).code).toBe('DOWNLOAD_FAILED')
})
