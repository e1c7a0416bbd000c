import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { newLocation } from '#platform'
import { expectError, ids, newStore } from '../support/stores.js'
import { SECRET, tokenFor } from '../sync/support.js'
import { capacitorHttp, stalling, unstreamed } from './native/http.js'

/** Moves the clock in steps, between which the work that waits on no timer can go on. */
async function runUntil(promise) {
  let settled = false
  promise.finally(() => (settled = true)).catch(() => {})
  for (let seconds = 0; !settled && seconds < 3000; seconds++) await vi.advanceTimersByTimeAsync(1000)
  expect(settled, 'the call settles').toBe(true)
  return promise
}

async function setUp(globalsOf, options) {
  const server = await createServer({ data: newLocation().directory, secret: SECRET })
  const [store, token] = [await newStore({ collections: { items: {} } }), await tokenFor()]
  const link = { server: server.fetch, delay: 0, open: 0 }
  for (const [name, value] of Object.entries(globalsOf(link))) vi.stubGlobal(name, value)
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] })
  onTestFinished(() => {
    vi.useRealTimers()
    vi.unstubAllGlobals()
    return server.close()
  })
  const sync = startSync(store, { url: 'http://127.0.0.1', token, space: 'team', collections: ['items'], ...options })
  return { link, sync, items: store.collection('items'), onServer: server.collection('team', 'items') }
}

describe.each([
  ['CapacitorHttp on Android', capacitorHttp('android')],
  ['CapacitorHttp on iOS', capacitorHttp('ios')],
  ['a fetch without streams', unstreamed],
])('sync through %s', (_, globalsOf) => {
  test('times out and stops while the network is silent', async () => {
    const { link, sync } = await setUp(globalsOf, { live: false })
    link.delay = Infinity
    await expectError(runUntil(sync.now()), 'OFFLINE')
    const cutShort = sync.now().catch(() => {})
    await vi.advanceTimersByTimeAsync(1000)
    await Promise.all([sync.stop(), cutShort])
    expect(link.open).toBe(2)
  })

  test('gets an answer that takes longer than the timeout, at a later try', async () => {
    const { link, sync, items, onServer } = await setUp(globalsOf, { live: false })
    await onServer.put({ _id: 'large' })
    link.delay = 80_000
    await expectError(runUntil(sync.now()), 'OFFLINE')
    await runUntil(sync.now())
    expect(ids(await items.find())).toEqual(['large'])
  })

  test('stays live, and stops', async () => {
    const { sync, items, onServer } = await setUp(globalsOf)
    await runUntil(sync.now())
    const arrived = new Promise((done) => items.watch().subscribe((found) => found.length > 0 && done(found)))
    await onServer.put({ _id: 'news' })
    expect(ids(await runUntil(arrived))).toEqual(['news'])
    await sync.stop()
  })
})

test('with CapacitorHttp on iOS, live sync leaves no request open', async () => {
  const { link, sync } = await setUp(capacitorHttp('ios'))
  await vi.advanceTimersByTimeAsync(300_000)
  await runUntil(sync.now())
  expect(link.open).toBe(0)
  await sync.stop()
})

test.each([200, 500])('sync times out when the body of a %i never comes', async (status) => {
  const { sync } = await setUp(() => ({ fetch: stalling(status) }), { live: false })
  await expectError(runUntil(sync.now()), 'OFFLINE')
})
