import { expect, test } from 'vitest'
import { newBrowser } from '../web/browser.js'
import { eventually, newServer, tokenFor, withoutFeatures } from './support.js'

// Firefox's cache holds a request back while another for the same URL is open, until the first ends or 18 seconds pass.
test('where streams cannot be shared, two stores on one space each get one that passes by the cache', async () => {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const streams = []
  server.intercept = ({ path, request }, forward) => {
    if (path === 'events' && request.method === 'GET') streams.push(request.headers.get('cache-control'))
    return withoutFeatures(forward())
  }
  const page = await browser.tab(null)
  await page.evaluate(
    async (options) => {
      const { startSync } = await import('/sync.js')
      globalThis.stores = await Promise.all(['one', 'two'].map((name) => haversack.openStore({ name })))
      for (const store of stores) await startSync(store, options).now()
    },
    { url: server.url, token: await tokenFor(), space: 'team', collections: ['items'] },
  )
  // The header is how a browser shows that it did not ask its cache.
  await eventually(() => expect(streams.length).toBe(2))
  expect(streams).toEqual(['no-cache', 'no-cache'])
  await server.items().put({ _id: 'a' })
  const counts = () => Promise.all(stores.map((store) => store.collection('items').count()))
  await eventually(async () => expect(await page.evaluate(counts)).toEqual([1, 1]))
})

test('where streams cannot be shared, more spaces than the browser has connections all sync, and a stream that ends makes room for the next', async () => {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const spaces = [...'abcdefg']
  const streams = []
  server.intercept = ({ path, request }, forward) => {
    if (path === 'events' && request.method === 'GET') streams.push(request.url.split('/').at(-2))
    return withoutFeatures(forward())
  }
  const page = await browser.tab()
  await page.evaluate(
    async ({ spaces, ...options }) => {
      const { startSync } = await import('/sync.js')
      globalThis.syncs = spaces.map((space) => startSync(store, { ...options, space, collections: [space] }))
    },
    { url: server.url, token: await tokenFor({ spaces }), spaces },
  )
  await eventually(() => expect(streams).toHaveLength(5))
  const pending = await page.evaluate(async (spaces) => {
    for (const space of spaces) await store.collection(space).insert({})
    await Promise.all(syncs.map((sync) => sync.now()))
    return Promise.all(spaces.map((space) => store.collection(space).pending()))
  }, spaces)
  expect([pending.flat(), streams.length]).toEqual([[], 5])
  await page.evaluate((index) => syncs[index].stop(), spaces.indexOf(streams[0]))
  await eventually(() => expect(new Set(streams).size).toBe(6))
})

test('more spaces than the browser has connections get their news from one stream, and push compressed', async () => {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const spaces = [...'abcdefg']
  const [streams, encodings] = [new Set(), []]
  server.intercept = ({ path, request }, forward) => {
    if (path === 'push' && request.method === 'POST') encodings.push(request.headers.get('content-encoding'))
    if (path === 'events' && request.method !== 'OPTIONS') {
      streams.add(request)
      request.signal.addEventListener('abort', () => streams.delete(request))
    }
    return forward()
  }
  const page = await browser.tab()
  await page.evaluate(
    async ({ spaces, ...options }) => {
      const { startSync } = await import('/sync.js')
      await Promise.all(spaces.map((space) => startSync(store, { ...options, space, collections: [space] }).now()))
    },
    { url: server.url, token: await tokenFor({ spaces }), spaces },
  )
  // A poll would take 30 seconds for each.
  for (const space of spaces) {
    await server.server.collection(space, space).put({})
    await eventually(async () => expect(await page.evaluate((name) => store.collection(name).count(), space)).toBe(1))
  }
  await eventually(() => expect([...streams].map(({ method }) => method)).toEqual(['POST']))
  await page.evaluate(() => store.collection('g').insert({ _id: 'note', text: 'я'.repeat(5000) }))
  await eventually(async () => expect((await server.server.collection('g', 'g').get('note'))?.text).toHaveLength(5000))
  expect(encodings).toEqual(['gzip'])
})
