import { expect, test } from 'vitest'
import { newBrowser } from '../web/browser.js'
import { eventually, newServer, tokenFor } from './support.js'

// Firefox's cache holds a request back while another for the same URL is open, until the first ends or 18 seconds pass.
test('two stores on one space each get an event stream that passes by the cache', async () => {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const streams = []
  server.intercept = ({ path, request }, forward) => {
    if (path === 'events' && request.method === 'GET') streams.push(request.headers.get('cache-control'))
    return forward()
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

test('more spaces than the browser has connections all sync, and a stream that ends makes room for the next', async () => {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const spaces = [...'abcdefg']
  const streams = []
  server.intercept = ({ path, request }, forward) => {
    if (path === 'events' && request.method === 'GET') streams.push(request.url.split('/').at(-2))
    return forward()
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
