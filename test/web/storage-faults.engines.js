import { execFileSync } from 'node:child_process'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { launchEngine } from '../support/engines.js'
import { BACKENDS, ENGINE, newBrowser, opening, patchWorker, storedIds } from './browser.js'

const insert = (page, _id) => page.evaluate((id) => outcome(items.insert({ _id: id })), _id)
const backendOf = (page) => page.evaluate(async () => (await store.info()).backend)

const failing = (method, name) => `${method} = () => { throw new DOMException('Broken.', '${name}') }`
const FAULTS = [
  failing('FileSystemFileHandle.prototype.createSyncAccessHandle', 'NotSupportedError'),
  failing('FileSystemFileHandle.prototype.createSyncAccessHandle', 'InvalidStateError'),
  failing('FileSystemSyncAccessHandle.prototype.write', 'UnknownError'),
]

// Each engine gets the tests that it can stage.
if (BACKENDS.includes('opfs')) {
  describe('where the handles of OPFS fail', () => {
    test.each(FAULTS)('a new store goes to IndexedDB: %s', async (fault) => {
      const browser = await newBrowser()
      patchWorker(browser, fault)
      const page = await browser.tab(null)
      expect(await opening(page, { backend: 'opfs' })).toBe('UNSUPPORTED')
      expect([await opening(page), await insert(page, 'a'), await backendOf(page)]).toEqual(['ok', 'ok', 'indexeddb'])
      await page.close()
      patchWorker(browser)
      expect(await storedIds(await browser.tab())).toEqual(['a'])
    })

    test("the browser's error is the last cause of a failed write, in the owner's tab and in another", async () => {
      const browser = await newBrowser()
      const breakWrites = failing('FileSystemSyncAccessHandle.prototype.write', 'UnknownError')
      patchWorker(
        browser,
        `new BroadcastChannel('break').onmessage = ({ target }) => { ${breakWrites}; target.postMessage('') }`,
      )
      const owner = await browser.tab()
      await owner.evaluate(async () => {
        await items.insert({ _id: 'a' })
        const channel = new BroadcastChannel('break')
        await new Promise((onmessage) => Object.assign(channel, { onmessage }).postMessage(''))
      })
      for (const page of [owner, await browser.tab()]) {
        const chain = await page.evaluate(async () => {
          const chainOf = (error) =>
            error ? [`${error.code ?? error.name}: ${error.message}`, ...chainOf(error.cause)] : []
          return items.insert({ _id: 'b', text: 'secret '.repeat(500_000) }).catch(chainOf)
        })
        expect(chain).toEqual([
          'STORAGE_FAILED: The storage failed: disk I/O error',
          'Error: disk I/O error',
          'UnknownError: Broken.',
        ])
      }
    })

    test('a store that lives there is an error, also without its record, and is whole afterwards', async () => {
      const browser = await newBrowser()
      const openPlain = () => outcome(openStore({ password: undefined }))
      const first = await browser.tab(null)
      await first.evaluate(openPlain)
      await insert(first, 'kept')
      await first.close()

      patchWorker(browser, FAULTS[0])
      const page = await browser.tab(null)
      expect(await page.evaluate(openPlain)).toBe('STORAGE_FAILED')
      await page.evaluate(async () => {
        await new Promise((onsuccess) => Object.assign(indexedDB.deleteDatabase('haversack'), { onsuccess }))
      })
      expect(await page.evaluate(openPlain)).toBe('STORAGE_FAILED')

      patchWorker(browser)
      const last = await browser.tab(null)
      expect([await last.evaluate(openPlain), await storedIds(last)]).toEqual(['ok', ['kept']])
    })

    test('a store that an earlier release recorded for OPFS, and failed to make, goes to IndexedDB', async () => {
      const browser = await newBrowser()
      patchWorker(browser, FAULTS[0])
      const page = await browser.tab(null)
      await page.evaluate(async () => {
        await haversack.listStores()
        const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)))
        const stores = (await done(indexedDB.open('haversack')))
          .transaction('stores', 'readwrite')
          .objectStore('stores')
        await done(stores.put({ backend: 'opfs', plain: false }, 'test'))
      })
      expect([await opening(page), await backendOf(page)]).toEqual(['ok', 'indexeddb'])
    })
  })
}

test('a write that no worker can save fails in the end', async () => {
  const browser = await newBrowser()
  await (await browser.tab({ backend: 'indexeddb' })).close()
  patchWorker(browser, failing('IDBObjectStore.prototype.put', 'UnknownError'))
  const page = await browser.tab()
  expect([await insert(page, 'a'), await storedIds(page)]).toEqual(['STORAGE_FAILED', []])
})

test('when the site data is cleared under an open store, no part of the file is written back', async () => {
  const page = await (await newBrowser()).tab({ backend: 'indexeddb' })
  await insert(page, 'a')
  await page.evaluate(async () => {
    await new Promise((onsuccess) => Object.assign(indexedDB.deleteDatabase('haversack'), { onsuccess }))
  })
  expect(await insert(page, 'b')).toBe('STORE_FILE_MISSING')
  expect(await page.evaluate(() => haversack.listStores())).toEqual([])
})

if (ENGINE === 'webkit') {
  test("with WebKitGTK's unfinished OPFS turned on, a store goes to IndexedDB", async () => {
    const { site } = await newBrowser()
    const browser = await launchEngine('webkit', { features: ['StorageAPI', 'FileSystem', 'AccessHandle'] })
    onTestFinished(browser.close)
    const page = await browser.newPage(site.url)
    expect(await page.evaluate(async () => (await navigator.storage.getDirectory()).kind)).toBe('directory')
    expect([await opening(page), await insert(page, 'a'), await backendOf(page)]).toEqual(['ok', 'ok', 'indexeddb'])
    await page.evaluate(() => store.close().then(() => haversack.destroyStore({ name: 'test' })))
    expect(await page.evaluate(() => haversack.listStores())).toEqual([])
  })

  test('offline, two tabs write on while the storage process dies again and again, and the counts add up', async () => {
    const browser = await newBrowser()
    const pages = [await browser.tab(), await browser.tab()]
    const idle = await browser.tab(null)
    await idle.evaluate(() => haversack.listStores())
    for (const [index, page] of pages.entries()) {
      await page.evaluate(async (_id) => {
        await items.insert({ _id, n: 0 })
        globalThis.results = []
        globalThis.writing = (async () => {
          while (!globalThis.stopped) results.push(await outcome(items.update(_id, { $inc: { n: 1 } })))
        })()
      }, `tab${index}`)
    }
    const saved = (page) => page.evaluate(() => results.filter((result) => result === 'ok').length)
    const makeProgress = async () => {
      for (const page of pages) {
        const before = await saved(page)
        await vi.waitFor(async () => expect(await saved(page)).toBeGreaterThan(before + 3), 60_000)
      }
    }
    browser.site.setOnline(false)
    for (let deaths = 0; deaths < 4; deaths++) {
      await makeProgress()
      const children = execFileSync('ps', ['-o', 'pid=,comm=', '--ppid', String(browser.pid())], { encoding: 'utf8' })
      process.kill(Number(children.match(/(\d+) WebKitNetwork/)[1]), 'SIGKILL')
    }
    await makeProgress()
    for (const page of pages) await page.evaluate(() => (globalThis.stopped = true) && writing)
    const kinds = await Promise.all(pages.map((page) => page.evaluate(() => results)))
    expect(kinds.flat().filter((result) => !['ok', 'TRANSACTION_INTERRUPTED'].includes(result))).toEqual([])

    browser.site.setOnline(true)
    const counters = async () => [(await items.find()).map(({ n }) => n), await store.check()]
    const expected = [await Promise.all(pages.map(saved)), []]
    // An app may render the whole document anew.
    await pages[0].evaluate(() => document.querySelector('iframe').remove())
    expect(await pages[0].evaluate(counters)).toEqual(expected)
    for (const page of pages) await page.close()
    expect([await opening(idle), await idle.evaluate(counters)]).toEqual(['ok', expected])
  })
}
