import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { startSync } from 'haversack/sync'
import { expect, test } from 'vitest'
import { backoff } from '../../src/sync/waiting.ts'
import { expectError, ids, newPlace, newStore } from '../support/stores.js'
import { BACKENDS, eventually, newDevice, newServer, tokenFor } from './support.js'

const forwardAll = (_, forward) => forward()

test.each(BACKENDS)(
  'live on %s: starts offline, reconnects by itself, and live queries see what is pulled',
  async (backend) => {
    const site = await newServer(backend)
    site.intercept = ({ drop }) => drop()
    const [a, b] = [await newDevice(site, { live: true }), await newDevice(site, { live: true })]
    let shown
    b.items.watch().subscribe((documents) => (shown = ids(documents)))
    await a.items.insert({ _id: 'offline' })
    await eventually(() =>
      expect(a.status()).toMatchObject({ state: 'offline', pending: 1, error: { code: 'OFFLINE' } }),
    )

    site.intercept = forwardAll
    await eventually(() => expect(shown).toEqual(['offline']))
    await eventually(() => expect(a.status()).toMatchObject({ state: 'idle', pending: 0, error: undefined }))
    await site.restart()
    await a.items.insert({ _id: 'restarted' })
    await eventually(() => expect(shown).toEqual(['offline', 'restarted']))
  },
)

test('the event stream names the collections that changed in its space, and nothing else', async () => {
  const site = await newServer()
  const response = await site.call('team/events')
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
  expect((await reader.read()).value).toBe('data: {}\n\n')
  await site.items('other').put({})
  await site.items().put({ secret: 'text' })
  expect((await reader.read()).value).toBe('data: {"collections":["items"]}\n\n')
  await reader.cancel()
})

test('the status shows progress', async () => {
  const site = await newServer()
  await site.items().putMany(Array(2500).fill({}))
  const a = await newDevice(site)
  await a.items.insertMany(Array(30).fill({}))
  const states = []
  a.sync.status.subscribe(({ state, pending, pushed, pulled }) =>
    states.push(`${state} ${pending} ${pushed} ${pulled}`),
  )
  await a.now()
  await a.sync.stop()
  expect(states.slice(states.indexOf('idle 30 0 0'))).toEqual([
    'idle 30 0 0',
    'syncing 30 0 0',
    'syncing 30 0 2000',
    'syncing 30 0 2500',
    'syncing 10 20 2500',
    'syncing 0 30 2500',
    'idle 0 30 2500',
    'stopped 0 30 2500',
  ])
})

test('an expired token is refreshed once, and a fixed one that is refused is an error', async () => {
  const site = await newServer()
  const tokens = [await tokenFor({ expires: '-1s' }), await tokenFor()]
  const a = await newDevice(site, { token: async () => tokens.shift() })
  await a.items.insert({ _id: 'a' })
  await a.now()
  await a.now()
  expect([tokens, await site.items().get('a')]).toEqual([[], { _id: 'a' }])

  const stale = await newDevice(site, { token: await tokenFor({ expires: '-1s' }) })
  await expectError(stale.now(), 'UNAUTHORIZED', 'expired')
  expect(stale.status().state).toBe('error')
  await expectError(
    (await newDevice(site, { token: () => Promise.reject(new Error('no login')) })).now(),
    'UNAUTHORIZED',
  )
  const cutOff = await newDevice(site, { token: () => Promise.reject(new TypeError('Failed to fetch')) })
  await expectError(cutOff.now(), 'OFFLINE')
  expect(cutOff.status().state).toBe('offline')
})

test('a read-only token still pulls, and its edits stay pending', async () => {
  const site = await newServer()
  await site.items().put({ _id: 'theirs' })
  const a = await newDevice(site, { claims: { write: false } })
  await a.items.insert({ _id: 'mine' })
  await expectError(a.now(), 'FORBIDDEN', 'only read')
  expect([ids(await a.all()), (await a.items.pending()).length, await site.items().get('mine')]).toEqual([
    ['mine', 'theirs'],
    1,
    undefined,
  ])
})

test('a read-only device with a pending edit still gets news by the event stream', async () => {
  const site = await newServer()
  const a = await newDevice(site, { claims: { write: false }, live: true })
  await a.items.insert({ _id: 'mine' })
  // With a growing backoff, these would take minutes.
  for (let n = 0; n < 15; n++) {
    await site.items().put({ _id: 'news', n })
    await eventually(async () => expect(await a.items.get('news')).toMatchObject({ n }))
  }
})

test('a token function that never answers does not keep sync from stopping', async () => {
  let asked = false
  const a = await newDevice(await newServer(), { token: () => new Promise(() => (asked = true)) })
  const failure = expectError(a.now(), 'SYNC_STOPPED')
  await eventually(() => expect(asked).toBe(true))
  await Promise.all([a.sync.stop(), failure])
})

test('Retry-After is honoured', async () => {
  const site = await newServer()
  const a = await newDevice(site)
  const times = []
  const busyFor = (seconds) => (_, forward) =>
    times.push(Date.now()) === 1 ? new Response('', { status: 429, headers: { 'retry-after': seconds } }) : forward()
  site.intercept = busyFor('1')
  await a.now()
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(990)

  times.length = 0
  site.intercept = busyFor(new Date(Date.now() + 600_000).toUTCString())
  await expectError(a.now(), 'SYNC_FAILED', 'pause')
  await expectError(a.now(), 'SYNC_FAILED', 'pause')
  expect(times.length).toBe(1)
})

test('the backoff doubles up to a minute, with jitter', () => {
  for (const [failures, most] of [
    [1, 500],
    [3, 2000],
    [2000, 60_000],
  ]) {
    const delays = Array.from({ length: 50 }, () => backoff(failures))
    expect([Math.min(...delays) >= most / 2, Math.max(...delays) <= most, new Set(delays).size > 1]).toEqual([
      true,
      true,
      true,
    ])
  }
})

test('answers that are not the protocol change nothing', async () => {
  const site = await newServer()
  const a = await newDevice(site)
  await a.items.insert({ _id: 'a' })
  for (const body of [
    '{}',
    '{"outcomes":[]}',
    '{"outcomes":[{"status":"applied"}]}',
    '{"reset":"restored"}',
    '{"outcomes":[{"status":"conflict","current":{"id":"a","version":null,"body":null}}]}',
  ]) {
    site.intercept = () => new Response(body)
    await expectError(a.now(), 'SYNC_FAILED')
  }
  expect([ids(await a.all()), (await a.items.pending()).length]).toEqual([['a'], 1])
})

test('a proxy that takes less than the server gets smaller batches, and what cannot pass stays pending', async () => {
  const site = await newServer()
  site.intercept = ({ request }, forward) =>
    request.headers.get('content-length') > 3000 ? new Response('', { status: 413 }) : forward()
  const a = await newDevice(site)
  await a.items.insertMany([{ _id: 'large', text: randomBytes(5000).toString('hex') }, ...Array(40).fill({})])
  await expectError(a.now(), 'LIMIT_EXCEEDED', '413')
  const b = await newDevice(site)
  await b.now()
  expect([await b.items.count(), await a.items.count()]).toEqual([40, 41])
  expect(a.status()).toMatchObject({
    state: 'error',
    pending: 1,
    rejected: 0,
    error: { message: expect.stringContaining('"large"') },
  })
  site.intercept = forwardAll
  await a.now()
  expect(await site.items().get('large')).toBeDefined()
})

test.each([
  ['stopping', (device) => device.sync.stop()],
  ['closing', (device) => device.store.close()],
])('%s in mid-sync ends the call, and the next sync goes on', async (_, interrupt) => {
  const site = await newServer()
  await site.items().putMany(Array(2100).fill({}))
  const a = await newDevice(site)
  await a.items.insertMany(Array(30).fill({}))
  for (const fatal of [2, 3]) {
    let count = 0
    site.intercept = async (_request, forward) => {
      const response = await forward()
      if (++count === fatal) await interrupt(a)
      return response
    }
    await expectError(a.now(), 'SYNC_STOPPED')
    expect(a.status().state).toBe('stopped')
    await a.store.close()
    await a.open()
  }
  site.intercept = forwardAll
  await a.now()
  expect([await a.items.count(), await a.items.pending(), await a.sync.conflicts()]).toEqual([2130, [], []])
})

test('bad options, a second space for one collection, and a newer sync state are refused', async () => {
  const store = await newStore()
  const options = { url: 'http://127.0.0.1:1', token: 't', space: 'team', collections: ['items'], live: false }
  for (const wrong of [
    { url: 'sync.example' },
    { url: 'http://u:p@host' },
    { token: '' },
    { space: '..' },
    { collections: [] },
    { collections: { a: 'up' } },
    { liv: true },
    { transport: {} },
  ]) {
    expect(() => startSync(store, { ...options, ...wrong }), JSON.stringify(wrong)).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
    )
  }
  await startSync(store, options).conflicts()
  await expectError(
    startSync(store, { ...options, space: 'other' }).now(),
    'INVALID_ARGUMENT',
    'syncs with the space "team"',
  )

  const { open, location } = await newPlace()
  const plain = await open({ key: undefined })
  await startSync(plain, options).conflicts()
  await plain.close()
  new Database(join(location.directory, 'test.db')).exec('UPDATE hv_sync SET format=2').close()
  await expectError(startSync(await open({ key: undefined }), options).now(), 'NEWER_FORMAT')
})
