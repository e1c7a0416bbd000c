// Only Chromium leaves a page with stale Web Locks once its site's data is cleared.

import { expect, test, vi } from 'vitest'
import { newBrowser, opening, patchWorker, storedIds } from './browser.js'

const insert = (page, _id) => page.evaluate((id) => outcome(items.insert({ _id: id })), _id)
const destroying = (page) => page.evaluate(() => outcome(haversack.destroyStore({ name: 'test' })))

async function signOut({ site }, page) {
  site.pages['/sign-out'] = (response) => response.writeHead(200, { 'clear-site-data': '"storage"' }).end()
  await page.evaluate(async () => void (await fetch('/sign-out')))
}

test('after a sign-out, the page destroys its store and opens a new one, which later tabs see as open', async () => {
  const browser = await newBrowser()
  const page = await browser.tab()
  await insert(page, 'old')
  await page.evaluate(() => store.close())
  await signOut(browser, page)
  expect([await destroying(page), await opening(page), await insert(page, 'new')]).toEqual(['ok', 'ok', 'ok'])
  const later = await browser.tab(null)
  expect(await destroying(later)).toBe('STORE_LOCKED')

  // An app may render the whole document anew.
  await page.evaluate(() => document.querySelector('iframe').remove())
  const held = () => later.evaluate(async () => (await navigator.locks.query()).held.map(({ name }) => name))
  await page.waitForSelector('iframe', { state: 'attached' })
  await vi.waitFor(async () => expect(await held()).toContain('haversack/open/test'), 30_000)
  expect([await insert(page, 'newer'), await opening(later)]).toEqual(['ok', 'ok'])
  expect(await storedIds(later)).toEqual(['new', 'newer'])
})

test.each(['opfs', 'indexeddb'])(
  'a store on %s that is open then says that it is gone, and opens anew',
  async (backend) => {
    const browser = await newBrowser()
    const page = await browser.tab({ backend })
    await signOut(browser, page)
    expect(await insert(page, 'a')).toBe('STORE_FILE_MISSING')
    await page.evaluate(() => store.close())
    expect([await opening(page), await insert(page, 'b'), await storedIds(page)]).toEqual(['ok', 'ok', ['b']])
  },
)

test('a page that had used only locks of its own before opens its first store', async () => {
  const browser = await newBrowser()
  const page = await browser.tab(null)
  await page.evaluate(() => navigator.locks.request('own', () => {}))
  await signOut(browser, page)
  expect([await opening(page), await insert(page, 'a')]).toEqual(['ok', 'ok'])
  expect(await destroying(await browser.tab(null))).toBe('STORE_LOCKED')
})

test('workers that die before they answer are not started for ever', async () => {
  const browser = await newBrowser()
  patchWorker(browser, `const post = postMessage; postMessage = (message) => { post(message); close() }`)
  expect(await opening(await browser.tab(null))).toBe('STORAGE_FAILED')
})
