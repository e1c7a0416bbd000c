import { describe, expect, test } from 'vitest'
import { jsonLines } from './helpers.js'
import { read, readAll } from './read.js'

describe('mongoexport', () => {
  const id = '5f1d7f3e9b1e8a3d4c2b1a09'
  const plain = { _id: id, at: '2020-07-26T12:00:00.000Z', born: '1969-12-31T23:59:59.000Z', n: 5, price: 19.9 }
  const born = { $date: { $numberLong: '-1000' } }
  const price = { $numberDecimal: '19.90' }
  const relaxed = { _id: { $oid: id }, at: { $date: '2020-07-26T12:00:00Z' }, born, n: 5, price }
  const canonical = { ...relaxed, at: { $date: { $numberLong: '1595764800000' } }, n: { $numberInt: '5' } }

  test.each([
    ['relaxed', jsonLines([relaxed, relaxed])],
    ['canonical', jsonLines([canonical, canonical])],
    ['--jsonArray', JSON.stringify([relaxed, canonical])],
    ['--pretty', [relaxed, canonical].map((document) => JSON.stringify(document, null, '\t')).join('\n')],
  ])('%s becomes plain JSON', async (_, text) => {
    const { documents, notes } = await readAll(text)
    expect(documents).toEqual([plain, plain])
    expect(notes[0]).toMatch(/^Extended JSON made plain: \$date, .*\$oid$/)
  })

  test('a UUID becomes its text', async () => {
    const text = '{"_id":{"$binary":{"base64":"c//SZESzTGmQ6OfR38A11A==","subType":"04"}}}'
    expect(await read(text)).toEqual([{ _id: '73ffd264-44b3-4c69-90e8-e7d1dfc035d4' }])
  })

  test('what has no plain form, or only looks like a wrapper, stays', async () => {
    const values = [
      { $timestamp: { t: 1, i: 2 } },
      { $binary: { base64: 'AQI=', subType: '00' } },
      { $date: '2021-02-30T00:00:00Z' },
      { $date: '2021-02-03T00:00:00' },
      { $oid: id, note: 'x' },
      { $numberInt: '' },
    ]
    expect(await readAll(jsonLines([{ _id: 'a', values }]))).toEqual({
      documents: [{ _id: 'a', values }],
      notes: ['Extended JSON with no plain form, left as written: $binary, $date, $numberInt, $timestamp'],
    })
  })

  test.each([
    ['$numberLong', '1895131128281567232'],
    ['$numberDouble', 'NaN'],
  ])('%s %s is refused by name, or kept as a string', async (type, number) => {
    const text = jsonLines([{ tweet: { [type]: number } }])
    await expect(read(text)).rejects.toThrow(/column 11: The number in "tweet"/)
    expect(await read(text, { bigNumbersAsStrings: true })).toEqual([{ tweet: number }])
  })
})

describe('CouchDB and PouchDB', () => {
  const row = (doc) => ({ id: doc._id, key: doc._id, value: { rev: doc._rev }, doc })
  const revision = (_id, start, ids, rest) => ({ _id, _rev: `${start}-${ids[0]}`, _revisions: { start, ids }, ...rest })

  test('_all_docs gives its live documents, and reports the rest', async () => {
    const rows = [
      row({ _id: '_design/app', _rev: '1-a', views: {} }),
      row({ _id: 'a', _rev: '2-b', at: { $date: 0 }, _attachments: { 'a.png': { stub: true } } }),
      { id: 'gone', key: 'gone', value: { rev: '2-c', deleted: true }, doc: null },
    ]
    expect(await readAll(JSON.stringify({ total_rows: 3, offset: 0, rows }))).toEqual({
      documents: [{ _id: 'a', at: { $date: 0 }, _attachments: { 'a.png': { stub: true } } }],
      notes: [
        'Design and local documents left out: 1',
        'Documents stripped of CouchDB revision fields: 1',
        'Attachments whose data is not in the dump: 1',
        'Deleted documents left out: 1',
      ],
    })
  })

  test('a _bulk_docs body gives its documents', async () => {
    expect(await read('{"new_edits":true,"docs":[{"_id":"a"},{"n":1}]}')).toEqual([{ _id: 'a' }, { n: 1 }])
  })

  test('a pouchdb-dump stream gives the revision that CouchDB would show', async () => {
    const stream = jsonLines([
      { version: '1.2.6', db_type: 'leveldb', start_time: '2020-01-01T00:00:00.000Z', db_info: { doc_count: 3 } },
      { docs: [revision('edited', 9, ['a'], { v: 'old' }), revision('tie', 2, ['f', 'a'], { v: 'higher' })] },
      { docs: [revision('removed', 1, ['a']), revision('resolved', 2, ['b', 'a'], { v: 'kept' })] },
      { seq: 4 },
      { docs: [revision('edited', 10, ['0', 'a'], { v: 'new' }), revision('tie', 2, ['b', 'a'], { v: 'lower' })] },
      { docs: [revision('removed', 2, ['b', 'a'], { _deleted: true })] },
      { docs: [revision('resolved', 3, ['d', 'c', 'a'], { _deleted: true })] },
      { seq: 8 },
    ])
    const { documents, notes } = await readAll(stream)
    expect(documents).toEqual([
      { _id: 'edited', v: 'new' },
      { _id: 'resolved', v: 'kept' },
      { _id: 'tie', v: 'higher' },
    ])
    expect(notes).toContain('Older or conflicting revisions left out: 4')
    expect(notes).toContain('Deleted documents left out: 1')
  })

  test.each([
    ['{"total_rows":1,"rows":[{"id":"a","key":"a","value":{"rev":"1-a"}}]}', /include_docs=true/],
    ['{"rows":[{"name":"Ada"}]}', /--path rows/],
    ['{"docs":[{"a":1}]}\n{"title":"x"}', /^line 2, .*no key "title".*--verbatim/],
  ])('%s is not misread', async (text, message) => {
    await expect(read(text)).rejects.toThrow(message)
  })

  test('documents that have a field named docs stay whole', async () => {
    const documents = [{ docs: [{ a: 1 }], title: 'x' }, { docs: [] }]
    expect(await read(jsonLines(documents))).toEqual(documents)
  })
})
