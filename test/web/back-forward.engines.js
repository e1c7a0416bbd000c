import { describe, expect, test, vi } from 'vitest'
import { newServer, tokenFor } from '../sync/support.js'
import { BACKENDS, ENGINE, inWorker, newBrowser, opening, PAGE, patchWorker, storedIds } from './browser.js'

const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 50 })
const insert = (page, _id) => page.evaluate((id) => outcome(items.insert({ _id: id })), _id)

/**
 * A site of two pages. Firefox caches no page that holds a Web Lock, and Chromium decides anew each time, so there the
 * events of a stay in the cache are sent by hand, and the next page is another tab. WebKit really navigates.
 */
async function twoPages(browser) {
  browser.site.pages['/next.html'] = PAGE
  const send = (page, name) =>
    page.evaluate((type) => void dispatchEvent(new PageTransitionEvent(type, { persisted: true })), name)
  return async function leave(page) {
    if (ENGINE === 'webkit') {
      await page.goto(`${browser.site.url}/next.html`)
      return { next: page, back: page.goBack }
    }
    await send(page, 'pagehide')
    const next = await browser.tab(null)
    return { next, back: () => next.close().then(() => send(page, 'pageshow')) }
  }
}

test('following a link and going back, again and again, loses no write and holds up no tab', async () => {
  const browser = await newBrowser()
  browser.site.pages['/next.html'] = PAGE
  const page = await browser.tab()
  const other = await browser.tab()
  const visit = async (_id) => {
    await page.evaluate(() => globalThis.store?.name ?? openStore())
    expect([await insert(page, _id), await insert(other, `${_id} other`)]).toEqual(['ok', 'ok'])
  }
  await visit('1')
  await page.goto(`${browser.site.url}/next.html`)
  await visit('2')
  await page.goBack()
  await visit('3')
  await page.goForward()
  await visit('4')
  expect(await storedIds(page)).toEqual(['1', '2', '3', '4'].flatMap((id) => [id, `${id} other`]))
})

describe.each(BACKENDS)('on %s', (backend) => {
  test('a page that returns has lost its open transaction, and its live queries catch up', async () => {
    const browser = await newBrowser()
    const leave = await twoPages(browser)
    const page = await browser.tab({ backend })
    await page.evaluate(
      () =>
        new Promise((written) => {
          items.watch().subscribe((found) => (globalThis.shown = found.map(({ _id }) => _id)))
          const work = async (tx) => {
            await tx.collection('items').insert({ _id: 'uncommitted' })
            await new Promise((resolve) => written(void (globalThis.finish = resolve)))
          }
          globalThis.stalled = outcome(store.transaction(work))
        }),
    )
    const { next, back } = await leave(page)
    expect([await opening(next), await insert(next, 'next')]).toEqual(['ok', 'ok'])
    await back()
    expect(await page.evaluate(() => finish() ?? stalled)).toBe('TRANSACTION_INTERRUPTED')
    await eventually(async () => expect(await page.evaluate(() => shown)).toEqual(['next']))
    const destroying = () => outcome(haversack.destroyStore({ name: 'test' }))
    expect(await (await browser.tab(null)).evaluate(destroying)).toBe('STORE_LOCKED')
  })
})

/** A page whose increment is committed, and which has not heard of that. */
async function withUnansweredWrite(browser) {
  patchWorker(browser)
  const page = await browser.tab()
  await page.evaluate(() => items.insert({ _id: 'counter', n: 0 }))
  await inWorker(page, () => {
    const send = postMessage
    let commits
    globalThis.postMessage = (message) => {
      const count = typeof message === 'string' ? Number(message.split('\0')[1]) : message.commits
      commits ??= count
      if (count > commits) globalThis.hasCommitted = true
      else send(message)
    }
  })
  await page.evaluate(async () => {
    await items.count()
    globalThis.writing = outcome(items.update('counter', { $inc: { n: 1 } }))
  })
  await eventually(async () => expect(await inWorker(page, () => globalThis.hasCommitted)).toBe(true))
  return page
}

/** Each opening counts as another page. */
async function openAndWrite(times) {
  for (let n = 0; n < times; n++) {
    await openStore()
    await items.update('counter', { $inc: { n: 10 } })
    await store.close()
  }
}

test('a write whose answer the page did not wait for is applied once', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const page = await withUnansweredWrite(browser)
  const { next, back } = await leave(page)
  await next.evaluate(openAndWrite, 3)
  await back()
  expect(await page.evaluate(async () => [await writing, (await items.get('counter')).n])).toEqual(['ok', 31])
})

test('such a write fails, and is not repeated, once too many other pages have written to tell', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const page = await withUnansweredWrite(browser)
  const { next, back } = await leave(page)
  await next.evaluate(openAndWrite, 35)
  await back()
  const found = await page.evaluate(async () => [await writing, (await items.get('counter')).n])
  expect(found).toEqual(['STORAGE_FAILED', 351])
})

test('what a page starts as it leaves holds up nobody, and is done when it returns', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const [open, unopened] = [await browser.tab(), await browser.tab(null)]
  const saveOnLeaving = (_id) => {
    const save = async () => {
      if (!globalThis.store) await openStore()
      await items.insert({ _id })
    }
    addEventListener('pagehide', () => (globalThis.saving = outcome(save())), { once: true })
  }
  for (const [name, page] of Object.entries({ open, unopened })) {
    await page.evaluate(saveOnLeaving, name)
    const { next, back } = await leave(page)
    expect([await opening(next), await insert(next, `${name} next`)]).toEqual(['ok', 'ok'])
    await back()
    expect(await page.evaluate(() => saving)).toBe('ok')
  }
  expect(await storedIds(open)).toEqual(['open', 'open next', 'unopened', 'unopened next'])
})

test('a page that is left while it creates the store does not replace the key that the next page made', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const page = await browser.tab(null)
  await page.evaluate(
    () =>
      new Promise((reached) => {
        const { deriveBits } = SubtleCrypto.prototype
        SubtleCrypto.prototype.deriveBits = async function (...inputs) {
          SubtleCrypto.prototype.deriveBits = deriveBits
          await new Promise((resolve) => reached(addEventListener('pageshow', resolve)))
          return deriveBits.apply(this, inputs)
        }
        globalThis.opened = outcome(openStore({ password: 'secret' }))
      }),
  )
  const { next, back } = await leave(page)
  expect([await opening(next, { password: 'secret' }), await insert(next, 'next')]).toEqual(['ok', 'ok'])
  await back()
  expect([await page.evaluate(() => opened), await storedIds(page)]).toEqual(['ok', ['next']])
})

test('a page that is left in a migration runs it again', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const page = await browser.tab()
  await page.evaluate(async () => {
    await items.insert({ _id: 'counter', n: 0 })
    await store.close()
    let isFirst = true
    await new Promise((reached) => {
      const migrate = async (tx) => {
        await tx.collection('items').update('counter', { $inc: { n: 1 } })
        if (isFirst) await new Promise((resolve) => reached(addEventListener('pageshow', resolve)))
        isFirst = false
      }
      globalThis.opened = outcome(openStore({ version: 2, migrations: { 2: migrate } }))
    })
  })
  const { next, back } = await leave(page)
  await next.evaluate(openAndWrite, 1)
  await back()
  expect(await page.evaluate(async () => [await opened, (await items.get('counter')).n])).toEqual(['ok', 11])
})

test('the next page can destroy the store, and the cached one never writes into its successor', async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const page = await browser.tab()
  const { next, back } = await leave(page)
  await next.evaluate(() => haversack.destroyStore({ name: 'test' }).then(() => openStore()))
  await insert(next, 'successor')
  await back()
  expect(await insert(page, 'stale')).toBe('STORE_FILE_MISSING')
  await page.evaluate(() => store.close().then(() => openStore()))
  expect(await storedIds(page)).toEqual(['successor'])
})

test("a page that leaves gives up sync's lead, and takes it again when it returns", async () => {
  const browser = await newBrowser()
  const leave = await twoPages(browser)
  const server = await newServer('sqlite', { origins: [browser.site.url] })
  const options = { url: server.url, token: await tokenFor(), space: 'team', collections: ['items'] }
  const startSync = async (given) => void (await import('/sync.js')).startSync(store, given)
  const exchange = async (page, _id) => {
    await insert(page, _id)
    await eventually(async () => expect(await server.items().get(_id)).toEqual({ _id }))
    await server.items().put({ _id: `to ${_id}` })
    await eventually(async () => expect(await storedIds(page)).toContain(`to ${_id}`))
  }
  const page = await browser.tab()
  await page.evaluate(startSync, options)
  await exchange(page, 'first')
  const { next, back } = await leave(page)
  await opening(next)
  await next.evaluate(startSync, options)
  await exchange(next, 'next')
  await back()
  expect(await page.evaluate(() => typeof store)).toBe('object')
  await exchange(page, 'returned')
})
