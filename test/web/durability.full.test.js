import { restoreStore } from 'haversack'
import { describe, expect, test } from 'vitest'
import { ids, newPlace } from '../support/stores.js'
import { BACKENDS, ENGINE, filesHolding, newBrowser, opening, storedIds } from './browser.js'

const collections = { items: { indexes: ['tags'], search: ['text'] } }

/** Each costs a new worker. */
const KILLS = ENGINE ? 10 : 50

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
    const holding = (text) => filesHolding(browser, text)
    expect([holding('confidentialmarker'), holding('visiblemarker').length > 0]).toEqual([[], true])

    page = await browser.tab(options)
    expect(
      await page.evaluate(async () => [await items.count({ tags: 'confidentialmarker' }), await store.check()]),
    ).toEqual([50, []])
    expect(await page.evaluate(() => store.info())).toMatchObject({
      backend,
      encrypted: true,
      persistent: await page.evaluate(() => navigator.storage?.persisted() ?? false),
    })
  })

  test('worker kills in mid-transaction lose no acknowledged write and apply no rejected one', async () => {
    const page = await (await newBrowser()).tab({ backend, collections })
    const report = await page.evaluate(async (kills) => {
      const outcomes = {}
      const batch = (id) => Array.from({ length: 5 }, () => ({ tags: [id], text: `${id} `.repeat(400) }))
      for (let kill = 0; kill < kills; kill++) {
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
    }, KILLS)
    expect(report).toEqual({ wrong: [], kinds: ['TRANSACTION_INTERRUPTED', 'ok'], problems: [], workers: KILLS + 1 })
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
