// These take the ways that only long lists take. bench/operators.js measures what they cost.
import { expect, test } from 'vitest'
import { expectError, ids, newCollection } from '../support/stores.js'

const SIZE = 5000
const range = (from, to, make) => Array.from({ length: to - from }, (_, index) => make(from + index))
const record = (id) => ({ id, tags: [`t${id}`] })
const reordered = (id) => ({ tags: [`t${id}`], id })
/** Much quicker than `toEqual` at this size, and it sees the order of keys. */
const expectJson = (actual, expected) => expect(JSON.stringify(actual) === JSON.stringify(expected)).toBe(true)

test('$addToSet and $pull tell objects apart by value, whatever the order of their keys', async () => {
  const items = await newCollection({}, [{ _id: 'a', v: range(0, SIZE, record) }])
  const alike = [1, '1', [1], '[1]', null, 'null', {}, [], [[]], { 'a":1,"b': 2 }, { a: 1, b: 2 }]
  const $each = [...range(SIZE / 2, SIZE + 1, reordered), ...alike, ...alike]
  const added = await items.update('a', { $addToSet: { v: { $each } } })
  expectJson(added.v, [...range(0, SIZE, record), reordered(SIZE), ...alike])
  const pulled = await items.update('a', { $pull: { v: { $in: [...range(1, SIZE + 1, reordered), [1], {}] } } })
  expect(pulled.v).toEqual([record(0), 1, '1', '[1]', null, 'null', [], [[]], { 'a":1,"b': 2 }, { a: 1, b: 2 }])
})

test.each([[[]], [['v']]])('$in and $nin take many objects, with the indexes %j', async (indexes) => {
  const items = await newCollection({ indexes }, [
    { _id: 'element', v: range(0, SIZE, record) },
    { _id: 'neither', v: [{ id: SIZE }] },
    { _id: 'whole', v: record(SIZE) },
  ])
  const values = range(SIZE - 1, 2 * SIZE, reordered)
  expect(ids(await items.find({ v: { $in: values } }))).toEqual(['element', 'whole'])
  expect(ids(await items.find({ v: { $nin: values } }))).toEqual(['neither'])
})

test('many fields are kept in the order listed, also through an array', async () => {
  const wide = Object.fromEntries(range(0, SIZE, (n) => [`k${n}`, n]))
  const items = await newCollection({}, [{ _id: 'a', wide, v: range(0, SIZE, (n) => ({ [`k${n}`]: n, other: 1 })) }])
  const keys = Object.keys(wide).slice(1).reverse()
  const fields = [...keys.flatMap((key) => [`wide.${key}`, `v.${key}`]), 'v.0.other']
  expectJson(await items.findOne({}, { fields }), {
    _id: 'a',
    wide: Object.fromEntries(keys.map((key) => [key, wide[key]])),
    v: [{ other: 1 }, ...range(1, SIZE, (n) => ({ [`k${n}`]: n }))],
  })
})

test('long strings and large objects sort by code point', async () => {
  const [low, high] = ['\uffff', '😀'].map((last) => ({ a: 'x'.repeat(SIZE) + last }))
  const items = await newCollection({}, [{ v: [high, record(1), low] }])
  expectJson(await items.distinct('v'), [low, high, record(1)])
})

test('a unique index on two arrays finds a collision among many documents that share one of them', async () => {
  for (const fields of [
    ['teams', 'emails'],
    ['emails', 'teams'],
  ]) {
    const shapes = [
      (n) => ({ teams: ['x'], emails: [n] }),
      (n) => ({ teams: 'x', emails: [n] }),
      (n) => ({ teams: ['x'], emails: n }),
    ]
    const items = await newCollection(
      { indexes: [{ fields, unique: true }] },
      range(0, 90, (n) => shapes[n % 3](n)),
    )
    for (const n of [0, 1, 2]) {
      for (const shape of shapes) await expectError(items.insert(shape(n)), 'UNIQUE_VIOLATION')
      await items.insert({ teams: ['y'], emails: [n] })
    }
    expect(await items.count()).toBe(93)
  }
})
