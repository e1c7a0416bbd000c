import { createServer } from 'haversack/server'
import { startSync } from 'haversack/sync'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { newLocation } from '#platform'
import { expectError, ids, newStore } from '../support/stores.js'
import { SECRET, tokenFor } from '../sync/support.js'
import { capacitorHttp, stalling, unstreamed } from './native/http.js'
import { later } from './native/sqlite.js'

/** The server's answers that are under way, which take real time. */
const answering = new Set()

/** Moves the clock while the server has nothing to do, for an hour at most. */
async function runUntil(promise) {
  let settled = false
  promise.finally(() => (settled = true)).catch(() => {})
  for (let seconds = 0; !settled && seconds < 3600; seconds += 2) {
    await Promise.all(answering)
    await vi.advanceTimersByTimeAsync(2000)
  }
  expect(settled, 'the call settles').toBe(true)
  return promise
}

async function setUp(globalsOf, options) {
  const server = await createServer({ data: newLocation().directory, secret: SECRET })
  const [store, token] = [await newStore({ collections: { items: {} } }), await tokenFor()]
  const link = { delay: 0, paths: [] }
  link.server = (request) => {
    link.paths.push(request.url.split('/').at(-1))
    const answer = Promise.resolve(server.fetch(request)).finally(() => answering.delete(answer))
    answering.add(answer)
    return answer
  }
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
    while (link.paths.length < 2) await later()
    await Promise.all([sync.stop(), cutShort])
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

test('with CapacitorHttp on iOS, live sync asks for no stream, which it could never end', async () => {
  const { link, sync } = await setUp(capacitorHttp('ios'))
  await runUntil(sync.now())
  await sync.stop()
  expect(new Set(link.paths)).toEqual(new Set(['pull']))
})

test.each([200, 500])('sync times out when the body of a %i never comes', async (status) => {
  const { sync } = await setUp(() => ({ fetch: stalling(status) }), { live: false })
  await expectError(runUntil(sync.now()), 'OFFLINE')
})
