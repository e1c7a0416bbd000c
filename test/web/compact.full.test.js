import { describe, expect, test } from 'vitest'
import { BACKENDS, newBrowser } from './browser.js'

const collections = { items: { search: ['text'] } }

/** Leaves 2 MB of documents, and the space of as much. */
const fill = (page) =>
  page.evaluate(async () => {
    await items.insertMany(
      Array.from({ length: 1000 }, (_, n) => ({ odd: n % 2, text: 'word', pad: 'x'.repeat(3800) })),
    )
    await items.removeMany({ odd: 1 })
  })
const state = (page) => page.evaluate(async () => [(await items.search('word')).length, await store.check()])
const opfsFiles = (page) =>
  page.evaluate(async () => {
    const root = await (await navigator.storage.getDirectory()).getDirectoryHandle('haversack')
    return (await Array.fromAsync((await root.getDirectoryHandle('test')).keys())).sort()
  })

describe.each(BACKENDS)('on %s', (backend) => {
  test("a tab's compacting outlives the owner's worker, killed at any moment", async () => {
    const browser = await newBrowser()
    let owner = await browser.tab({ backend, collections })
    await fill(owner)
    for (const delay of [0, 40, 120]) {
      const next = await browser.tab({ collections })
      const compacting = next.evaluate(async () => {
        for (let round = 0; round < 2; round++) await store.compact()
        return (await store.info()).size
      })
      await owner.evaluate((wait) => new Promise((done) => setTimeout(() => done(workers[0].terminate()), wait)), delay)
      await owner.close()
      expect(await compacting).toBeLessThan(2_500_000)
      expect(await state(next)).toEqual([500, []])
      owner = next
    }
    if (backend === 'opfs') expect(await opfsFiles(owner)).toEqual(['store.db', 'store.db-wal'])
  })

  test('a backup leaves out what another tab last read', async () => {
    const browser = await newBrowser()
    const [first, second] = [
      await browser.tab({ backend, password: undefined }),
      await browser.tab({ password: undefined }),
    ]
    const changes = await first.evaluate(async () => {
      await items.insert({ _id: 'a', text: 'zqzq' })
      return items.pending()
    })
    const backup = await second.evaluate(async (changes) => {
      await items.acknowledge(changes)
      await items.remove('a', { track: false })
      return (await store.backup()).text()
    }, changes)
    expect([backup.includes('hv_receipts'), backup.includes('zqzq')]).toEqual([true, false])
  })
})

test('on a full quota, compacting fails with its cause and loses nothing, and a backup is still made', async () => {
  const browser = await newBrowser()
  const page = await browser.tab({ backend: 'opfs', collections })
  await fill(page)
  const devtools = await browser.devtools(page)
  // Room for part of the copy, and then for the copy but not its commit. Chromium needs 1 MiB for any write.
  for (const room of [1_500_000, 3_000_000]) {
    await page.evaluate(() => store.close())
    const { usage } = await page.evaluate(() => navigator.storage.estimate())
    await devtools.send('Storage.overrideQuotaForOrigin', { origin: browser.site.url, quotaSize: usage + room })
    const outcomes = await page.evaluate(async () => {
      await openStore()
      return [await outcome(store.compact()), await outcome(store.backup()), await outcome(items.insert({}))]
    })
    expect([outcomes, await state(page)]).toEqual([
      ['STORAGE_FULL', 'ok', 'ok'],
      [500, []],
    ])
    expect(await opfsFiles(page)).toEqual(['store.db', 'store.db-wal'])
  }
})
