import { describe, expect, test } from 'vitest'
import { collect, expectError, ids, newCollection } from '../support/stores.js'

async function allPages(items, filter, options, betweenPages = () => {}) {
  const found = []
  let after
  do {
    const page = await items.page(filter, { ...options, after })
    found.push(...page.docs)
    after = page.next
    await betweenPages(page)
  } while (after)
  return found
}

describe.each([
  ['without an index', []],
  ['with an index', ['v']],
])('%s', (_, indexes) => {
  test('types sort in one order, and ties by _id upwards in both directions', async () => {
    const groups = [
      [null, undefined],
      [-1e300],
      [0],
      [2, 2],
      [10],
      [''],
      ['10'],
      ['2'],
      ['B'],
      ['a'],
      ['\uffff'],
      ['😀'],
    ]
    groups.push([{ a: 1 }], [{ b: 0 }], [false], [true])
    const documents = groups.map((group, rank) => group.map((v, place) => ({ _id: `${(rank * 7) % 16}-${place}`, v })))
    const items = await newCollection({ indexes }, documents.flat().reverse())
    for (const [v, expected] of [
      [1, ids(documents.flat())],
      [-1, ids([...documents].reverse().flat())],
    ]) {
      expect(ids(await items.find({}, { sort: { v } }))).toEqual(expected)
      expect(ids(await items.find({}, { sort: { v }, limit: 5, offset: 9 }))).toEqual(expected.slice(9, 14))
      expect(ids(await allPages(items, {}, { sort: { v }, limit: 1 }))).toEqual(expected)
    }
    expect(ids(await items.find({}, { sort: { v: -1, _id: -1 } }))).toEqual(ids(documents.flat()).reverse())
  })

  test('an array sorts by its least element upwards and its greatest downwards', async () => {
    const items = await newCollection({ indexes }, [
      { _id: 'wide', v: [9, 1] },
      { _id: 'middle', v: 5 },
      { _id: 'empty', v: [] },
    ])
    expect(ids(await allPages(items, {}, { sort: { v: 1 }, limit: 1 }))).toEqual(['empty', 'wide', 'middle'])
    expect(ids(await allPages(items, {}, { sort: { v: -1 }, limit: 1 }))).toEqual(['wide', 'middle', 'empty'])
  })

  const numbered = () => Array.from({ length: 1500 }, (_, n) => ({ _id: String(n).padStart(4, '0'), v: n % 3 }))
  const downwards = (documents) => ids([2, 1, 0].flatMap((v) => documents.filter((document) => document.v === v)))

  test('page neither skips nor repeats while documents come and go', async () => {
    const items = await newCollection({ indexes }, numbered())
    const found = await allPages(items, {}, { sort: { v: -1 }, limit: 70 }, async ({ docs }) => {
      await items.remove(docs.at(-1)._id)
      await items.insert({ v: 3 })
    })
    expect(ids(found)).toEqual(downwards(numbered()))
  })

  test('nor does iterate, whose loop may write', async () => {
    const items = await newCollection({ indexes }, numbered())
    const found = []
    for await (const document of items.iterate({}, { sort: { v: -1 } })) {
      found.push(document)
      if (found.length % 100 === 0) await Promise.all([items.remove(document._id), items.insert({ v: 3 })])
      if (found.length === 600) await items.remove('1497')
    }
    expect(ids(found)).toEqual(downwards(numbered()).filter((id) => id !== '1497'))
  })

  test('a limit is filled when the matcher turns most candidates down', async () => {
    const items = await newCollection({ indexes }, numbered())
    const options = { sort: { v: 1 }, limit: 3, offset: 7 }
    const expected = ['0799', '1099', '1399']
    expect(ids(await items.find({ _id: /99$/ }, options))).toEqual(expected)
    expect(ids(await collect(items.iterate({ _id: /99$/ }, options)))).toEqual(expected)
  })
})

test('iterate goes on where large documents cut a block short', async () => {
  const documents = Array.from({ length: 9 }, (_, n) => ({ _id: `n${n}`, n: -n, text: 'x'.repeat(1_500_000) }))
  const items = await newCollection({}, documents)
  expect(ids(await collect(items.iterate()))).toEqual(ids(documents))
  expect(ids(await collect(items.iterate({}, { sort: { n: 1 } })))).toEqual(ids(documents).reverse())
})

test('the last page has no next, and a next fits only its own sort', async () => {
  const items = await newCollection({}, [{ v: 'é' }, { v: '😀' }])
  expect((await items.page({}, { limit: 2 })).next).toBeUndefined()
  const { next, docs } = await items.page({}, { sort: { v: 1 }, limit: 1, fields: [] })
  expect([Object.keys(docs[0]), next]).toEqual([['_id'], expect.stringMatching(/^[\w-]+$/)])
  expect((await items.page({}, { sort: { v: 1 }, after: next })).docs).toMatchObject([{ v: '😀' }])
  await expectError(items.page({}, { sort: { v: -1 }, after: next }), 'INVALID_ARGUMENT', 'same sort')
  await expectError(items.page({}, { after: 'nonsense' }), 'INVALID_ARGUMENT', '`after`')
})
