import { expect, test } from 'vitest'
import { newBrowser } from '../web/browser.js'
import { eventually, newServer, tokenFor } from './support.js'

// Each engine has its own fetch, and its own ways to report a broken connection.

async function setUp() {
  const browser = await newBrowser()
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  async function syncingTab({ live, tokens }) {
    const page = await browser.tab()
    await page.evaluate(
      async ({ tokens, ...options }) => {
        const token = () => (tokens.length > 1 ? tokens.shift() : tokens[0])
        globalThis.sync = (await import('/sync.js')).startSync(store, { ...options, token })
      },
      { url: server.url, space: 'team', collections: ['items'], live, tokens: tokens ?? [await tokenFor()] },
    )
    return page
  }
  return { server, syncingTab }
}

const now = (page) => page.evaluate(() => outcome(sync.now()))
const all = (page) => page.evaluate(() => items.find())

test('edits made offline outlast the tab, merge, and are not doubled by a lost answer', async () => {
  const { server, syncingTab } = await setUp()
  const reach = server.intercept
  await server.items().put({ _id: 'a', here: 0, there: 0 })
  const first = await syncingTab({ live: false })
  expect(await now(first)).toBe('ok')

  server.intercept = ({ drop }) => drop()
  await first.evaluate(() => items.update('a', { $inc: { here: 1 } }))
  await server.items().put({ _id: 'a', here: 0, there: 1 })
  expect(await now(first)).toBe('OFFLINE')
  await first.close()

  const second = await syncingTab({ live: false })
  server.intercept = async ({ path, request, drop }, forward) => {
    const response = await forward()
    return path === 'push' && request.method === 'POST' ? drop() : response
  }
  expect(await now(second)).toBe('OFFLINE')
  server.intercept = reach
  expect(await now(second)).toBe('ok')
  const merged = { _id: 'a', here: 1, there: 1 }
  expect([await all(second), await server.items().get('a')]).toEqual([[merged], merged])
  expect(await second.evaluate(async () => [await items.pending(), await sync.conflicts()])).toEqual([[], []])
})

test('live sync renews an expired token, and goes on after its event stream is cut', async () => {
  const { server, syncingTab } = await setUp()
  const cuts = []
  server.intercept = ({ path, request, drop }, forward) => {
    if (path === 'events' && request.method === 'GET') cuts.push(drop)
    return forward()
  }
  const page = await syncingTab({ live: true, tokens: [await tokenFor({ expires: '-1h' }), await tokenFor()] })
  await server.items().put({ _id: 'a' })
  await eventually(async () => expect([await all(page), cuts.length > 0]).toEqual([[{ _id: 'a' }], true]))
  for (const cut of cuts.splice(0)) cut()
  await eventually(() => expect(cuts.length).toBeGreaterThan(0))
  await server.items().put({ _id: 'b' })
  await eventually(async () => expect(await all(page)).toEqual([{ _id: 'a' }, { _id: 'b' }]))
  await page.evaluate(() => sync.stop())
})
