import { describe, expect, test } from 'vitest'
import { newConnection, read, write } from '../../driver/helpers.js'
import { collect, ids, KEY } from '../../support/stores.js'
import { launch } from './helpers.js'

/** The driver's bound, with room for the SQL. */
const PIECE = 2_100_000

describe('text with byte order marks', () => {
  const TEXTS = ['a', '\ufeffa', '\ufeff\ufeffa', '\ufffea', '\ufeff', 'a\ufffe\uffff\\', '\x01end', '\x01"a"']

  test('reaches SQLite and comes back as it is', async () => {
    const connection = await newConnection()
    await connection.batch(TEXTS.map((text) => write('INSERT INTO t VALUES (?,?)', text, text)))
    expect(await connection.query(read('SELECT value AS v FROM t ORDER BY rowid'))).toEqual(TEXTS)
    for (const text of TEXTS) {
      const hex = Buffer.from(text).toString('hex').toUpperCase()
      expect(await connection.query(read('SELECT hex(id) AS v FROM t WHERE id=?', text))).toEqual([hex])
      expect(await connection.query({ ...read('SELECT ? AS v', text), single: true })).toEqual([text])
    }
  })

  test('keeps ids, values and the names of stores apart', async () => {
    const { open, driver, listStores } = await launch()
    const items = (await open({ name: '\ufeffa', collections: { items: { indexes: ['text'] } } })).collection('items')
    for (const text of TEXTS) await items.put({ _id: text, text })
    for (const text of TEXTS) {
      expect([await items.get(text), ids(await items.find({ text }))]).toEqual([{ _id: text, text }, [text]])
    }
    await open({ name: 'a' })
    expect(await listStores({ driver })).toEqual(['a', '\ufeffa'])
  })

  test('that an earlier release filed under another id is found again', async () => {
    const { open, driver, restoreStore } = await launch()
    const original = await open()
    await original.collection('items').insert({ _id: '\ufeffa' })
    await original.collection('items').pending()
    await original.close()
    const file = await driver.acquire('test')
    const connection = await file.connect(KEY)
    await connection.batch([write("UPDATE docs_items SET id='a'"), write("UPDATE hv_changes SET id='a'")])
    await connection.close().finally(file.release)
    // Like a store of that release, a restored one is not known to be sound.
    await restoreStore({ name: 'earlier', driver, backup: await (await open()).backup() })

    const items = (await open({ name: 'earlier' })).collection('items')
    expect([await items.get('\ufeffa'), await items.get('a')]).toEqual([{ _id: '\ufeffa' }, undefined])
    expect((await items.pending()).map(({ id }) => id)).toEqual(['\ufeffa'])
  })
})

describe('what is large crosses the bridge in pieces:', () => {
  test('many documents, of one state and in order', async () => {
    const { phone, open } = await launch()
    const items = (await open({ key: undefined })).collection('items')
    const documents = Array.from({ length: 50 }, (_, n) => ({ _id: `id${100 + n}`, n, text: 'x'.repeat(100_000) }))
    await items.putMany(documents)
    const [found] = await Promise.all([items.find({}, { sort: { n: -1 } }), items.update('id100', { $set: { n: 99 } })])
    expect(found.map(({ n, text }) => [n, text.length])).toEqual(documents.map(({ n }) => [n, 100_000]).reverse())
    expect(ids(await collect(items.iterate()))).toEqual(ids(documents))
    expect(await items.pending()).toHaveLength(50)
    expect(phone.largestCrossing).toBeLessThan(PIECE)
  })

  test('one document, whole or not at all', async () => {
    const { phone, open } = await launch()
    const items = (await open({ key: undefined })).collection('items')
    // A slice would end within a surrogate pair.
    const text = `${'😀'.repeat(1_200_000)}\uffff`
    await items.insertMany([{ _id: 'a' }, { _id: 'b', text }, { _id: 'c' }])
    await expect(items.insertMany([{ _id: 'd', text }, { _id: 'a' }])).rejects.toMatchObject({ code: 'DUPLICATE_ID' })
    expect((await items.get('b')).text === text).toBe(true)
    expect((await items.find()).map((found) => found.text === text)).toEqual([false, true, false])
    expect(phone.largestCrossing).toBeLessThan(PIECE)
  })

  test('and compacting carries no document', async () => {
    const { phone, open } = await launch()
    const store = await open({ collections: { items: { search: ['text'] } } })
    const items = store.collection('items')
    const text = `${'-'.repeat(100_000)} word`
    await items.putMany(Array.from({ length: 50 }, (_, n) => ({ _id: `id${n}`, n, text })))
    // Leaves the connection with the temporary table of a large read.
    expect(await items.find()).toHaveLength(50)
    await items.removeMany({ n: { $gte: 25 } })
    phone.largestCrossing = 0
    const { before, after } = await store.compact()
    expect([after < before * 0.6, phone.largestCrossing < text.length]).toEqual([true, true])
    expect((await items.search('word', { limit: 50 })).map((found) => found.text === text)).toEqual(
      Array(25).fill(true),
    )
  })

  test('many short rows', async () => {
    const connection = await newConnection()
    const counting = 'WITH c(v) AS (SELECT 1 UNION ALL SELECT v+1 FROM c WHERE v<40000) SELECT v FROM c'
    const numbers = await connection.query(read(counting))
    expect([numbers.length, numbers.every((number, place) => number === place + 1)]).toEqual([40_000, true])
  })

  test('and SQLite reads no further than `maxText` needs', async () => {
    const connection = await newConnection()
    const endless = 'WITH c(n) AS (SELECT 1 UNION ALL SELECT n+1 FROM c) SELECT hex(zeroblob(250000+n)) AS v FROM c'
    const rows = await connection.query({ ...read(endless), maxText: 2_600_000 })
    expect(rows.map((row) => row.length - 500_000)).toEqual([2, 4, 6, 8, 10, 12])
  })
})
