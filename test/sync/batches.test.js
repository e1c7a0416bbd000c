import { expect, onTestFinished, test, vi } from 'vitest'
import { fakeClock } from '../support/fake-clock.js'
import { expectError } from '../support/stores.js'
import { eventually, newDevice, newServer, tokenFor } from './support.js'

/** A device whose requests pass through `link`, which gets each one's size and the function that makes it. */
async function deviceBehind(link, options) {
  const [site, token] = [await newServer('sqlite', { rateLimit: 1e6 }), await tokenFor()]
  const call = (path) => (request) => {
    const body = JSON.stringify(request)
    const send = async () => (await site.call(`team/${path}`, body, token)).json()
    return link({ path, bytes: Buffer.byteLength(body), send })
  }
  const transport = { push: call('push'), pull: call('pull'), verify: call('verify') }
  return { site, device: await newDevice(site, { transport, ...options }) }
}

const cut = () => Promise.reject(new Error('Cut.'))

/** A link that breaks off any request or answer over `limit.bytes`. */
const carrying =
  (limit) =>
  async ({ bytes, send }) => {
    const reply = bytes > limit.bytes ? await cut() : await send()
    return Buffer.byteLength(JSON.stringify(reply)) > limit.bytes ? cut() : reply
  }

async function syncWithin(tries, device) {
  for (let left = tries; left > 1; left--) await device.now().catch(() => {})
  await device.now()
}

const notes = (count) => Array.from({ length: count }, (_, n) => ({ _id: `n${n}`, text: 'я'.repeat(500) }))
const photo = (_id, length = 300_000) => ({ _id, data: 'x'.repeat(length) })

test('pushes and pulls shrink until they pass', async () => {
  const { site, device } = await deviceBehind(carrying({ bytes: 30_000 }))
  await site.items().putMany(notes(100).map(({ text }) => ({ text })))
  await device.items.insertMany(notes(100))
  await syncWithin(30, device)
  expect([await device.items.count(), await device.items.pending()]).toEqual([200, []])
  expect(await site.items().get('n99')).toBeDefined()
})

test('a batch whose answer was lost is resent in parts, and counts once', async () => {
  const sizes = []
  const link = ({ path, bytes, send }) => (path === 'push' && sizes.push(bytes) === 1 ? send().then(cut) : send())
  const { site, device } = await deviceBehind(link, { merge: { items: { left: 'counter' } } })
  await site.items().putMany(notes(20).map((note) => ({ ...note, left: 10 })))
  await device.now()
  await device.items.updateMany({}, { $inc: { left: -1 } })
  await expectError(device.now(), 'OFFLINE')
  await device.now()
  expect(sizes[1]).toBeLessThan(sizes[0] / 3)
  expect([await device.items.count({ left: 9 }), await device.items.pending()]).toEqual([20, []])
})

test('a large document holds up no other, stays pending, and makes way for its next edit', async () => {
  const limit = { bytes: 100_000 }
  const { site, device } = await deviceBehind(carrying(limit), { collections: { items: 'push', orders: 'both' } })
  await device.items.insertMany([photo('shrunk'), photo('removed'), photo('kept', 150_000), { _id: 'small' }])
  await device.store.collection('orders').insert({ _id: 'urgent' })
  await expectError(device.now(), 'LIMIT_EXCEEDED', '"shrunk"')
  expect(device.status()).toMatchObject({ state: 'error', pending: 3, rejected: 0 })
  expect(await site.server.collection('team', 'orders').get('urgent')).toBeDefined()

  await Promise.all([device.items.put(photo('shrunk', 1)), device.items.remove('removed')])
  await expectError(device.now(), 'LIMIT_EXCEEDED', '"kept"')
  expect([device.status().pending, await site.items().get('shrunk')]).toEqual([1, photo('shrunk', 1)])
  limit.bytes = Infinity
  await device.now()
  expect([await site.items().get('removed'), (await site.items().get('kept'))._id]).toEqual([undefined, 'kept'])
})

test.each(['before', 'after'])('a withdrawn change that arrives %s its withdrawal counts once', async (when) => {
  let late
  const link = async ({ bytes, send }) => {
    if (bytes < 100_000) return send()
    late = send
    return when === 'before' ? send().then(cut) : cut()
  }
  const { site, device } = await deviceBehind(link, { merge: { items: { left: 'counter' } } })
  await site.items().put({ _id: 'x', left: 10 })
  await device.now()
  await device.items.put({ ...photo('x'), left: 9 })
  await expectError(device.now(), 'LIMIT_EXCEEDED')
  await device.items.put({ _id: 'x', left: 8 })
  await device.now()
  await late()
  await device.now()
  expect([await site.items().get('x'), await device.sync.conflicts()]).toEqual([{ _id: 'x', left: 8 }, []])
})

test('live, new edits do not wait for a document that failed, nor send it again before its time', async () => {
  const clock = fakeClock()
  let tries = 0
  const link = ({ bytes, send }) => (bytes > 100_000 && ++tries === 1 ? cut() : send())
  const { site, device } = await deviceBehind(link, { live: true, clock })
  await device.items.insert(photo('large'))
  await eventually(() => expect(device.status().state).toBe('error'))
  await device.items.insert({ _id: 'small' })
  await eventually(async () => expect(await site.items().get('small')).toBeDefined())
  await eventually(() => expect(device.status()).toMatchObject({ state: 'error', pending: 1 }))
  expect(tries).toBe(1)
  clock.advance(30_000)
  await eventually(() => expect(device.status()).toMatchObject({ state: 'idle', pending: 0 }))
})

test('a document that cannot be pulled holds up no push and no other collection', async () => {
  const { site, device } = await deviceBehind(carrying({ bytes: 100_000 }), { collections: ['items', 'prices'] })
  await Promise.all([site.items().put(photo('large')), site.server.collection('team', 'prices').put({})])
  await device.items.insert({ _id: 'mine' })
  await expectError(syncWithin(3, device), 'OFFLINE', '"items"')
  expect([await site.items().get('mine'), await device.store.collection('prices').count()]).toEqual([
    { _id: 'mine' },
    1,
  ])
})

test('each batch of a backlog parses only its own documents, and stays under 1 MiB', async () => {
  let [version, largest] = [0, 0]
  const push = async ({ mutations }) => {
    largest = Math.max(largest, Buffer.byteLength(JSON.stringify(mutations)))
    return { outcomes: mutations.map(() => ({ status: 'applied', version: `v${1e6 + ++version}` })) }
  }
  const transport = { push, pull() {}, verify() {} }
  const device = await newDevice(undefined, { transport, collections: { items: 'push' } })
  const backlog = Array.from({ length: 40 }, (_, n) => ({ data: 'я'.repeat(n % 4 ? 60_000 : 150_000) }))
  await device.items.insertMany(backlog)
  const parse = vi.spyOn(JSON, 'parse')
  onTestFinished(() => parse.mockRestore())
  await device.now()
  const parsed = parse.mock.calls.reduce((sum, [text]) => sum + text.length, 0)
  expect([version, largest < 2 ** 20]).toEqual([40, true])
  expect(parsed).toBeLessThan(JSON.stringify(backlog).length * 1.5)
})

test('through a fetch that cannot stream, a slow download goes on while the server answers', async () => {
  const [site, clock, realFetch] = [await newServer(), fakeClock(), fetch]
  onTestFinished(() => vi.unstubAllGlobals())
  let finish
  vi.stubGlobal('fetch', async (url, init) => {
    const response = await realFetch(url, init)
    const text = await response.text()
    if (url.endsWith('/pull')) await new Promise((resolve) => (finish = resolve))
    return { ok: response.ok, status: response.status, headers: response.headers, text: async () => text }
  })
  await site.items().put({ _id: 'slow' })
  const device = await newDevice(site, { clock })
  const done = device.now()
  await eventually(() => expect(finish).toBeDefined())
  clock.advance(30_000)
  await eventually(() => expect(clock.waits()).toEqual([800_000]))
  clock.advance(300_000)
  finish()
  await done
  expect(await device.all()).toEqual([{ _id: 'slow' }])
})
