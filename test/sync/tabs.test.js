import { expect, test } from 'vitest'
import { newBrowser, storedIds } from '../web/browser.js'
import { eventually, newServer, tokenFor } from './support.js'

test('one tab syncs for all, and another takes over', async () => {
  const browser = await newBrowser()
  const site = await newServer('sqlite', { origins: [browser.site.url] })
  const users = []
  site.intercept = ({ request }, forward) => {
    const token = request.headers.get('authorization')
    if (token) users.push(JSON.parse(Buffer.from(token.split('.')[1], 'base64url')).sub)
    return forward()
  }
  const syncingTab = async (sub) => {
    const page = await browser.tab()
    await page.evaluate(
      async (options) => {
        globalThis.sync = (await new Function('return import("/sync.js")')()).startSync(store, options)
        sync.status.subscribe((status) => (globalThis.mostPushed = Math.max(globalThis.mostPushed ?? 0, status.pushed)))
      },
      { url: site.url, token: await tokenFor({ sub }), space: 'team', collections: ['items'] },
    )
    return page
  }
  const [first, second] = [await syncingTab('first'), await syncingTab('second')]
  const write = async (_id) => {
    await second.evaluate((id) => items.insert({ _id: id }), _id)
    await eventually(async () => expect(await site.items().get(_id)).toEqual({ _id }))
  }
  await write('a')
  await site.items().put({ _id: 'b' })
  await eventually(async () => expect(await storedIds(second)).toEqual(['a', 'b']))
  expect(await second.evaluate(() => mostPushed)).toBe(1)
  expect([...new Set(users)]).toEqual(['first'])

  // Any tab may sync by hand, even while the leader does.
  await Promise.all(
    [first, second].map((page) => page.evaluate(() => items.insertMany(Array(50).fill({})).then(() => sync.now()))),
  )
  await first.close()
  await write('c')
  await site.items().remove('b')
  await eventually(async () => expect(await second.evaluate(() => items.get('b'))).toBeUndefined())
  expect(await second.evaluate(async () => [await items.count(), await sync.conflicts()])).toEqual([102, []])
})
