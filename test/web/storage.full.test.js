import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { BACKENDS, newBrowser, opening, storedIds } from './browser.js'

describe.each(BACKENDS)('on %s', (backend) => {
  test('a full quota is a typed error that loses nothing', async () => {
    const browser = await newBrowser()
    const page = await browser.tab(null)
    const devtools = await browser.devtools(page)
    const setQuota = (quotaSize) =>
      devtools.send('Storage.overrideQuotaForOrigin', { origin: browser.site.url, quotaSize })
    await setQuota(3_000_000)
    await opening(page, { backend })
    const { results, count } = await page.evaluate(async () => {
      const results = []
      while (results.length < 200 && results.filter((result) => result !== 'ok').length < 3) {
        results.push(await outcome(items.insert({ text: 'x'.repeat(200_000) })))
      }
      return { results, count: await items.count() }
    })
    expect([...new Set(results)]).toEqual(['ok', 'STORAGE_FULL'])
    expect(count).toBe(results.length - 3)

    await page.reload()
    expect(await opening(page, { backend })).toBe('ok')
    await setQuota(100_000_000)
    const after = await page.evaluate(async () => [
      await outcome(items.insert({})),
      await items.count(),
      await store.check(),
    ])
    expect(after).toEqual(['ok', count + 1, []])
  })
})

test('a store stays on its backend, and never opens empty because the other was picked', async () => {
  const browser = await newBrowser()
  const { pages } = browser.site
  const withoutOpfs = 'delete StorageManager.prototype.getDirectory;'
  const fill = async (page) => {
    await page.evaluate(() => items.insert({ _id: 'kept' }))
    const { backend } = await page.evaluate(() => store.info())
    await page.close()
    return backend
  }
  expect(await fill(await browser.tab({ name: 'new', password: undefined }))).toBe('opfs')

  pages['/worker.js'] = withoutOpfs + readFileSync('dist/worker.js')
  const oldBrowser = await browser.tab({ name: 'old', password: undefined }, withoutOpfs)
  expect(await opening(oldBrowser, { name: 'new', password: undefined })).toBe('UNSUPPORTED')
  expect(await opening(oldBrowser, { name: 'other', backend: 'opfs' })).toBe('UNSUPPORTED')
  expect(await fill(oldBrowser)).toBe('indexeddb')

  // The first browsers with OPFS had asynchronous handles.
  pages['/worker.js'] = `FileSystemSyncAccessHandle.prototype.getSize = async () => 0;${readFileSync('dist/worker.js')}`
  expect(await fill(await browser.tab({ name: 'early' }))).toBe('indexeddb')

  delete pages['/worker.js']
  for (const [name, backend] of [
    ['old', 'opfs'],
    ['new', 'indexeddb'],
  ]) {
    const page = await browser.tab({ name, backend, password: undefined })
    expect(await storedIds(page)).toEqual(['kept'])
    await page.close()
  }

  const page = await browser.tab(null)
  expect(await page.evaluate(() => haversack.listStores())).toEqual(['early', 'new', 'old'])
  await page.evaluate(() =>
    new Promise((onsuccess) => Object.assign(indexedDB.deleteDatabase('haversack'), { onsuccess })).then(() => {}),
  )
  await opening(page, { name: 'new', backend: 'indexeddb', password: undefined })
  expect(await storedIds(page)).toEqual(['kept'])
})

test('the wasm loads with the first store, and what the browser lacks is named', async () => {
  const browser = await newBrowser()
  const { pages, requests } = browser.site
  const page = await browser.tab(null, () => {
    StorageManager.prototype.persist = async () => (globalThis.askedToPersist = true)
  })
  await page.evaluate(() => haversack.listStores())
  expect(requests.filter((path) => /wasm|worker/.test(path))).toEqual([])

  const failure = (tab) => tab.evaluate(() => openStore().catch((error) => `${error.code} ${error.message}`))
  for (const [file, body] of [
    ['sqlite.wasm', undefined],
    ['sqlite.wasm', '<html>'],
    ['worker.js', undefined],
  ]) {
    pages[`/${file}`] = body
    expect(await failure(page)).toMatch(new RegExp(`^UNSUPPORTED .*Serve ${file}`))
    delete pages[`/${file}`]
  }
  expect(await opening(page)).toBe('ok')
  expect(await page.evaluate(() => [askedToPersist, crossOriginIsolated])).toEqual([true, false])

  expect(await failure(await browser.tab(null, 'delete Navigator.prototype.locks'))).toMatch(/^UNSUPPORTED .*Web Locks/)
  const blocked = () => {
    IDBFactory.prototype.open = () => {
      throw new DOMException('denied', 'SecurityError')
    }
  }
  expect(await failure(await browser.tab(null, blocked))).toMatch(/^UNSUPPORTED .*no storage/)
})
