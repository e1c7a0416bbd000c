import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { fakeClock } from '../support/fake-clock.js'
import { eventually, newDevice, newServer, tokenFor, withoutFeatures } from './support.js'

const note = (_id, length = 5000) => ({ _id, text: 'x'.repeat(length) })

test('a push is compressed only while the server says that it takes gzip', async () => {
  const site = await newServer()
  const encodings = []
  site.intercept = ({ path, request }, forward) => {
    const encoding = request.headers.get('content-encoding')
    if (path === 'push') encodings.push(encoding)
    // The server is rolled back just before the second push.
    if (encodings.length < 2) return forward()
    return encoding ? new Response('', { status: 400 }) : withoutFeatures(forward())
  }
  const device = await newDevice(site, { collections: { items: 'push' } })
  await device.items.insert(note('a', 200_000))
  await device.now()
  await device.items.insert(note('b'))
  await device.now()
  await device.items.insert(note('c'))
  await device.now()
  expect(encodings).toEqual(['gzip', 'gzip', null, null])
  expect(await Promise.all([...'abc'].map((id) => site.items().get(id)))).toEqual([
    note('a', 200_000),
    note('b'),
    note('c'),
  ])
})

test('a compressed body that is too large, damaged or of another kind is refused', async () => {
  const site = await newServer()
  const authorization = `Bearer ${await tokenFor()}`
  const statusOf = async (encoding, body) => {
    const headers = { authorization, 'content-encoding': encoding }
    return (await fetch(`${site.url}/sync/v1/team/push`, { method: 'POST', headers, body })).status
  }
  expect([
    await statusOf('gzip', gzipSync(Buffer.alloc(21 * 2 ** 20), { level: 1 })),
    await statusOf('gzip', '{}'),
    await statusOf('br', '{}'),
  ]).toEqual([413, 400, 415])
})

test('a shared stream checks each token, and tells each only of what it may read', async () => {
  const site = await newServer('sqlite', {
    authorize: ({ user, collection }) => user === 'ada' || collection === 'items',
  })
  const [ada, bo] = [await tokenFor(), await tokenFor({ sub: 'bo', spaces: ['other'] })]
  const open = (...listeners) => site.call('team/events', { listeners })
  const statuses = []
  for (const listener of [
    { token: ada, spaces: ['other'] },
    { token: await tokenFor({ expires: '-1h' }), spaces: ['team'] },
    { token: 'two\nlines', spaces: ['team'] },
    { token: ada, spaces: Array(1001).fill('team') },
  ])
    statuses.push((await open(listener)).status)
  expect(statuses).toEqual([403, 401, 400, 413])

  const response = await open({ token: ada, spaces: ['team'] }, { token: bo, spaces: ['other'] })
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
  expect((await reader.read()).value).toBe('data: {}\n\n')
  await site.server.collection('other', 'secret').put({})
  await site.items('third').put({})
  await site.items('other').put({})
  expect((await reader.read()).value).toBe('data: {"space":"other","collections":["items"]}\n\n')
  await reader.cancel()
})

test('live spaces share one stream, past a refused one and a restart, until the last stops', async () => {
  const [site, clock] = [await newServer(), fakeClock()]
  const streams = new Map()
  site.intercept = async ({ path, request }, forward) => {
    if (path !== 'events') return forward()
    const listeners = request.method === 'POST' ? (await request.clone().json()).listeners : []
    streams.set(
      request,
      listeners
        .flatMap(({ spaces }) => spaces)
        .sort()
        .join(''),
    )
    request.signal.addEventListener('abort', () => streams.delete(request))
    return forward()
  }
  const devices = []
  for (const space of 'abc')
    devices.push(await newDevice(site, { space, claims: { spaces: [space] }, live: true, clock }))
  const refused = await newDevice(site, { space: 'refused', live: true, clock })
  const streamsBecome = (expected) =>
    eventually(() => {
      if ([...streams.values()].join() !== expected.join()) clock.advance(100)
      expect([...streams.values()]).toEqual(expected)
    })
  // The clock stands still meanwhile, so no poll brings it.
  const hearNews = async (count) => {
    for (const space of 'abc') await site.items(space).put({})
    for (const { items } of devices) await eventually(async () => expect(await items.count()).toBe(count))
  }
  await streamsBecome(['abc'])
  await hearNews(1)
  streams.clear()
  await site.restart()
  await streamsBecome(['abc'])
  await hearNews(2)

  await devices[0].sync.stop()
  await streamsBecome(['bc'])
  for (const { sync } of [...devices, refused]) await sync.stop()
  await eventually(() => expect([streams.size, clock.waits()]).toEqual([0, []]))
})
