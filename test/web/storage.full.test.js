import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { restoreStore } from 'haversack'
import { describe, expect, test } from 'vitest'
import { ids, newPlace } from '../support/stores.js'
import { BACKENDS, newBrowser, opening, storedIds } from './browser.js'

const collections = { items: { indexes: ['tags'], search: ['text'] } }

describe.each(BACKENDS)('on %s', (backend) => {
  test('data survives a reload in mid-transaction and a restart, and the profile holds no plaintext', async () => {
    const browser = await newBrowser()
    const options = { backend, password: 'secret', collections }
    let page = await browser.tab(options)
    const write = (marker) =>
      items.insertMany(Array.from({ length: 50 }, (_, n) => ({ _id: marker + n, tags: [marker], text: marker })))
    await page.evaluate(write, 'confidentialmarker')
    await page.evaluate(() =>
      new Promise((written) => {
        store.transaction((tx) =>
          tx
            .collection('items')
            .removeMany({})
            .then(() => new Promise(written)),
        )
      }).then(() => {}),
    )
    await page.reload()
    expect([await opening(page, options), (await storedIds(page)).length]).toEqual(['ok', 50])
    // A plain store shows that the search below can find what is there.
    await (await browser.tab({ backend, name: 'plain', password: undefined })).evaluate(write, 'visiblemarker')

    await browser.restart()
    const files = readdirSync(browser.profile, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    )
    const holding = (text) =>
      files.filter(
        (file) =>
          /File System|IndexedDB|WebStorage|blob_storage|Local Storage/.test(file.parentPath) &&
          readFileSync(join(file.parentPath, file.name)).includes(text),
      )
    expect([holding('confidentialmarker'), holding('visiblemarker').length > 0]).toEqual([[], true])

    page = await browser.tab(options)
    expect(
      await page.evaluate(async () => [await items.count({ tags: 'confidentialmarker' }), await store.check()]),
    ).toEqual([50, []])
    expect(await page.evaluate(() => store.info())).toMatchObject({
      backend,
      encrypted: true,
      persistent: await page.evaluate(() => navigator.storage.persisted()),
    })
  })

  test('fifty worker kills in mid-transaction lose no acknowledged write and apply no rejected one', async () => {
    const page = await (await newBrowser()).tab({ backend, collections })
    const report = await page.evaluate(async () => {
      const outcomes = {}
      const batch = (id) => Array.from({ length: 5 }, () => ({ tags: [id], text: `${id} `.repeat(400) }))
      for (let kill = 0; kill < 50; kill++) {
        outcomes[`a${kill}`] = await outcome(items.insertMany(batch(`a${kill}`)))
        const worker = workers.at(-1)
        outcomes[`t${kill}`] = await outcome(
          store.transaction(async (tx) => {
            await tx.collection('items').insertMany(batch(`t${kill}`).slice(0, 2))
            if (kill % 2 === 0) worker.terminate()
            await tx.collection('items').insertMany(batch(`t${kill}`).slice(2))
            // Before, during or after the commit.
            setTimeout(() => worker.terminate(), kill % 5)
          }),
        )
        await new Promise((resolve) => setTimeout(resolve, 5))
      }
      const wrong = []
      for (const [id, result] of Object.entries(outcomes)) {
        if ((await items.count({ tags: id })) !== (result === 'ok' ? 5 : 0)) wrong.push(id)
      }
      return {
        wrong,
        kinds: [...new Set(Object.values(outcomes))].sort(),
        problems: await store.check(),
        workers: workers.length,
      }
    })
    expect(report).toEqual({ wrong: [], kinds: ['TRANSACTION_INTERRUPTED', 'ok'], problems: [], workers: 51 })
  })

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

  test('a backup made here opens on Node, and the reverse', async () => {
    const page = await (await newBrowser()).tab({ backend, password: 'secret', collections })
    const bytes = await page.evaluate(async () => {
      await items.insert({ _id: 'web', tags: ['a'], text: 'Città' })
      return [...new Uint8Array(await (await store.backup()).arrayBuffer())]
    })
    const { open, location } = await newPlace()
    await restoreStore({ ...location, name: 'test', backup: Uint8Array.from(bytes) })
    const onNode = await open({ password: 'secret', collections })
    await onNode.collection('items').insert({ _id: 'node', tags: ['a'], text: 'Citta' })
    expect([ids(await onNode.collection('items').search('citta')), await onNode.check()]).toEqual([['node', 'web'], []])

    const back = await page.evaluate(
      async ([backup, backend]) => {
        await haversack.restoreStore({
          name: 'back',
          driver: haversack.webDriver({ backend }),
          backup: Uint8Array.from(backup),
        })
        await openStore({ name: 'back', password: 'secret' })
        return [(await store.info()).backend, await items.count({ tags: 'a' }), await store.check()]
      },
      [[...new Uint8Array(await (await onNode.backup()).arrayBuffer())], backend],
    )
    expect(back).toEqual([backend, 2, []])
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
