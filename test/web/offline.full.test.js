import { expect, test, vi } from 'vitest'
import { newBrowser, PAGE, storedIds } from './browser.js'

const workerRequests = ({ site }) => site.requests.filter((path) => path === '/worker.js').length
const freezeAndWrite = (_id) => {
  for (const type of ['freeze', 'resume']) document.dispatchEvent(new Event(type))
  return outcome(items.insert({ _id }))
}

test('offline, a store survives freezes and the back-forward cache, and opens again', async () => {
  const browser = await newBrowser()
  const page = await browser.tab()
  const before = workerRequests(browser)
  browser.site.setOnline(false)
  expect([await page.evaluate(freezeAndWrite, 'a'), await page.evaluate(freezeAndWrite, 'b')]).toEqual(['ok', 'ok'])
  const workersWhileCached = await page.evaluate(async () => {
    dispatchEvent(new PageTransitionEvent('pagehide', { persisted: true }))
    const writing = items.insert({ _id: 'c' })
    while ((await navigator.locks.query()).held.length > 0);
    const count = workers.length
    dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))
    await writing
    await store.close()
    await openStore()
    return count
  })
  expect([workersWhileCached, await storedIds(page), workerRequests(browser)]).toEqual([3, ['a', 'b', 'c'], before])
})

test('under a policy without blob: workers come from the site, and an idle one outlasts a freeze', async () => {
  const browser = await newBrowser()
  const policy = `<meta http-equiv="content-security-policy" content="worker-src 'self'">`
  browser.site.pages['/index.html'] = PAGE.replace('<link', `${policy}<link`)
  const page = await browser.tab()
  expect(await page.evaluate(freezeAndWrite, 'a')).toBe('ok')

  await page.evaluate(() => {
    Object.defineProperty(document, 'hidden', { value: true })
    document.dispatchEvent(new Event('visibilitychange'))
    const worker = workers.at(-1)
    worker.addEventListener('message', ({ data }) => (globalThis.hasLetGo ||= data.type === 'unlinked'))
  })
  await vi.waitFor(async () => expect(await page.evaluate(() => globalThis.hasLetGo)).toBe(true), 60_000)
  browser.site.setOnline(false)
  expect([await page.evaluate(freezeAndWrite, 'b'), await storedIds(page)]).toEqual(['ok', ['a', 'b']])
})
