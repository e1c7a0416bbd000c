import { openStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { expect, onTestFinished, test, vi } from 'vitest'
import { fakeClock } from '../support/fake-clock.js'
import { newDriver } from '../support/node-platform.js'
import { expectError } from '../support/stores.js'
import { eventually, newServer, tokenFor } from './support.js'

const POLL = 30_000

async function syncOnFakeClock(options) {
  const clock = fakeClock()
  const store = await openStore({ name: 'test', driver: { ...newDriver(), clock } })
  onTestFinished(() => store.close())
  return { clock, sync: startSync(store, { space: 'team', collections: ['items'], ...options }) }
}

const transportWith = (pull) => ({ pull, push: vi.fn(), verify: vi.fn() })

test('without an event stream, sync polls every 30 seconds, and leaves no timer when it stops', async () => {
  const pull = vi.fn(async () => ({ changes: [], cursor: 'end', more: false, head: null }))
  const { clock, sync } = await syncOnFakeClock({ transport: transportWith(pull) })
  for (let rounds = 1; rounds <= 3; rounds++) {
    // The poll, and the loop's own sleep.
    await eventually(() => expect(clock.waits()).toEqual([POLL, POLL]))
    expect(pull).toHaveBeenCalledTimes(rounds)
    clock.advance(POLL)
  }
  await sync.stop()
  await eventually(() => expect(clock.waits()).toEqual([]))
})

test('a failed round is tried again after a wait that doubles', async () => {
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(Math, 'random').mockReturnValue(1)
  const pull = vi.fn(() => Promise.reject(new Error('No route.')))
  const { clock } = await syncOnFakeClock({ transport: transportWith(pull) })
  for (const [earlier, wait] of [500, 1000, 2000, 4000].entries()) {
    await eventually(() => expect(clock.waits()).toContain(wait))
    expect(pull).toHaveBeenCalledTimes(earlier + 1)
    clock.advance(wait)
  }
})

test('a server that stays silent counts as offline after 50 seconds', async () => {
  const site = await newServer()
  site.intercept = () => new Promise(() => {})
  const { clock, sync } = await syncOnFakeClock({ url: site.url, token: await tokenFor(), live: false })
  const failed = expectError(sync.now(), 'OFFLINE')
  await eventually(() => expect(site.requests).toEqual(['pull']))
  const timeout = clock.waits().at(-1)
  expect(Math.round(timeout / 1000)).toBe(50)
  clock.advance(timeout)
  await failed
})

test('an hour of Retry-After keeps requests back for that hour', async () => {
  const site = await newServer()
  site.intercept = () => new Response('', { status: 429, headers: { 'retry-after': '3600' } })
  const { clock, sync } = await syncOnFakeClock({ url: site.url, token: await tokenFor(), live: false })
  await expectError(sync.now(), 'SYNC_FAILED', '3600 more seconds')
  site.intercept = (_, forward) => forward()
  clock.advance(3_000_000)
  await expectError(sync.now(), 'SYNC_FAILED', '600 more seconds')
  expect(site.requests).toEqual(['pull'])
  clock.advance(600_000)
  await sync.now()
  expect(site.requests).toEqual(['pull', 'pull'])
})
