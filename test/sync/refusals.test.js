import { startSync } from 'haversack/sync'
import { expect, onTestFinished, test, vi } from 'vitest'
import { fakeClock } from '../support/fake-clock.js'
import { expectError } from '../support/stores.js'
import { eventually, loseNextAnswer, newDevice, newServer, tokenFor, twoDevices } from './support.js'

const forwardAll = (_, forward) => forward()

test('retry makes a rejected change again, once, on the document as it is now', async () => {
  let isClosed = false
  const site = await newServer('sqlite', { validate: () => !isClosed })
  const documents = [{ _id: 'x', left: 10, note: 'old' }, { _id: 'gone' }]
  const [, a] = await twoDevices(site, documents, { merge: { items: { left: 'counter' } } })
  isClosed = true
  await a.items.update('x', { $inc: { left: -1 }, $set: { note: 'mine' } })
  await Promise.all([a.items.insert({ _id: 'new' }), a.items.remove('gone')])
  await a.now()
  isClosed = false
  await site.items().put({ _id: 'x', left: 5, note: 'theirs', more: 1 })
  await a.now()

  const rejected = await a.sync.rejected()
  expect(Object.keys(rejected[0]).sort()).toEqual(['collection', 'direction', 'doc', 'id', 'key', 'reason'])
  for (const entry of rejected) await a.sync.retry(entry)
  expect(a.status()).toMatchObject({ pending: 3, rejected: 0 })
  await expectError(a.sync.retry(rejected[0]), 'INVALID_ARGUMENT', 'already')
  await expectError(a.sync.retry({ ...rejected[0], direction: 'pull' }), 'INVALID_ARGUMENT')
  await a.now()
  expect(await Promise.all(['x', 'new', 'gone'].map((id) => site.items().get(id)))).toEqual([
    { _id: 'x', left: 4, note: 'mine', more: 1 },
    { _id: 'new' },
    undefined,
  ])
})

test('retry does not count a rejected sale that a later edit carried to the server', async () => {
  const site = await newServer('sqlite', { validate: ({ doc }) => doc.left !== 9 })
  const [, a] = await twoDevices(site, [{ _id: 'x', left: 10 }], { merge: { items: { left: 'counter' } } })
  const sell = () => a.items.update('x', { $inc: { left: -1 } })
  await sell()
  site.intercept = async ({ path }, forward) => {
    if (path !== 'push') return forward()
    site.intercept = forwardAll
    return sell().then(forward)
  }
  await a.now()
  await a.sync.retry((await a.sync.rejected())[0])
  await a.now()
  expect(await site.items().get('x')).toEqual({ _id: 'x', left: 8 })
})

const COUNTED = { merge: { items: { left: 'counter' } } }

test.each([
  ['an edit', [0, 1, 2], 3],
  ['an edit', [2, 1, 0], 3],
  ['an edit', [1, 0, 2], 3],
  ['an edit', [0], 9],
  ['an insert', [0, 1, 2], 3],
  ['an insert', [1, 2, 0], 3],
])('%s and two more on top of it are rejected, and retrying %j leaves %i', async (first, order, left) => {
  let isClosed = true
  const site = await newServer('sqlite', { validate: () => !isClosed })
  const a = await newDevice(site, COUNTED)
  const sell = (amount) => a.items.update('x', { $inc: { left: -amount } })
  if (first === 'an edit') await site.items().put({ _id: 'x', left: 10 })
  await a.now()
  await (first === 'an edit' ? sell(1) : a.items.insert({ _id: 'x', left: 9 }))
  const sales = [2, 4]
  site.intercept = async ({ path }, forward) => {
    if (path === 'push' && sales.length > 0) await sell(sales.shift())
    return forward()
  }
  await a.now()
  isClosed = false
  const rejected = await a.sync.rejected()
  for (const index of order) await a.sync.retry(rejected[index])
  await a.now()
  expect(await site.items().get('x')).toEqual({ _id: 'x', left })
})

test.each([
  ['edited', 1],
  ['retried', 0],
])('an insert whose answer was lost for months does not count twice when it is %s', async (how, conflicts) => {
  const site = await newServer()
  const a = await newDevice(site, { ...COUNTED, claims: { expires: '1y' } })
  await a.items.insert({ _id: 'x', left: 10 })
  loseNextAnswer(site)
  await expectError(a.now(), 'OFFLINE')
  if (how === 'edited') await a.items.update('x', { $inc: { left: 1 } })
  const later = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 100 * 24 * 3_600_000)
  onTestFinished(() => later.mockRestore())
  // Closing waits for the folding that the start began.
  await site.restart()
  await site.restart()
  await a.now()
  const [rejection] = await a.sync.rejected()
  expect(rejection.reason).toContain('long ago')
  await a.sync.retry(rejection)
  await a.now()
  expect(await site.items().get('x')).toEqual({ _id: 'x', left: 10 })
  expect(await a.sync.conflicts()).toHaveLength(conflicts)
})

test('a 403 asks for a new token once', async () => {
  const site = await newServer()
  let write = false
  const token = vi.fn(() => tokenFor({ write }))
  const a = await newDevice(site, { token })
  await a.items.insert({ _id: 'a' })
  await expectError(a.now(), 'FORBIDDEN')
  expect(token).toHaveBeenCalledTimes(2)
  write = true
  await a.now()
  expect([token.mock.calls.length, await site.items().get('a')]).toEqual([3, { _id: 'a' }])
})

const loginPage = (status) => new Response('<html>Log in</html>', { status, headers: { 'content-type': 'text/html' } })

test.each([
  ['answers itself', () => loginPage(200)],
  ['answers 511', () => loginPage(511)],
  [
    'redirects',
    ({ path }) =>
      path === 'login' ? loginPage(403) : new Response(null, { status: 302, headers: { location: '/login' } }),
  ],
])('a captive portal that %s is offline', async (_, portal) => {
  const site = await newServer()
  const a = await newDevice(site)
  await a.items.insert({ _id: 'a' })
  site.intercept = portal
  await expectError(a.now(), 'OFFLINE', 'login')
  expect([a.status().state, (await a.items.pending()).length]).toEqual(['offline', 1])
})

test('lastSyncedAt is the time of the last success, also after a restart', async () => {
  const site = await newServer()
  const a = await newDevice(site)
  await a.sync.conflicts()
  expect(a.status().lastSyncedAt).toBeUndefined()
  const before = Date.now()
  await a.now()
  const { lastSyncedAt } = a.status()
  expect(lastSyncedAt).toBeGreaterThanOrEqual(before)
  site.intercept = ({ drop }) => drop()
  await a.store.close()
  await a.open()
  await expectError(a.now(), 'OFFLINE')
  expect(a.status()).toMatchObject({ state: 'offline', lastSyncedAt })
})

test('a refused pull stays an error when a later push succeeds', async () => {
  const site = await newServer('sqlite', { authorize: ({ collection }) => collection === 'items' })
  const a = await newDevice(site, { collections: ['items', 'secret'], live: true, clock: fakeClock() })
  const states = new Set()
  a.sync.status.subscribe(({ state }) => states.add(state))
  for (const _id of ['a', 'b']) {
    await a.items.insert({ _id })
    await eventually(async () => expect(await site.items().get(_id)).toBeDefined())
    await eventually(() => expect(a.status()).toMatchObject({ state: 'error', pending: 0, lastSyncedAt: undefined }))
  }
  expect([...states]).toEqual(['syncing', 'error'])
})

test('edits are counted while a request hangs, and a broken event stream shows without a poll', async () => {
  const [site, clock] = [await newServer(), fakeClock()]
  const cuts = []
  site.intercept = ({ path, drop }, forward) => {
    if (path === 'events') cuts.push(drop)
    return forward()
  }
  const a = await newDevice(site, { live: true, clock })
  await eventually(() => expect(cuts.length).toBe(1))
  await site.items().put({ _id: 'news' })
  await eventually(async () => expect([await a.items.count(), a.status().state]).toEqual([1, 'idle']))

  const held = []
  site.intercept = ({ drop }) => new Promise(() => held.push(drop))
  cuts[0]()
  await eventually(() => expect(held.length).toBe(1))
  await a.items.insert({})
  clock.advance(50)
  await eventually(() => expect(a.status().pending).toBe(1))
  held[0]()
  await eventually(() => expect(a.status().state).toBe('offline'))
})

test('a sync that cannot start says so without being asked', async () => {
  const site = await newServer()
  const a = await newDevice(site)
  await a.now()
  let status
  const options = { url: site.url, token: 't', space: 'other', collections: ['items'], live: false }
  startSync(a.store, options).status.subscribe((value) => (status = value))
  await eventually(() => expect(status).toMatchObject({ state: 'error', error: { code: 'INVALID_ARGUMENT' } }))
})

test('many collections print no warning', async () => {
  const warn = vi.spyOn(process, 'emitWarning')
  onTestFinished(() => warn.mockRestore())
  const collections = Array.from({ length: 30 }, (_, n) => `c${n}`)
  await (await newDevice(await newServer(), { collections, live: true })).now()
  expect(warn).not.toHaveBeenCalled()
})
