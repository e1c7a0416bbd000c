import { fieldPath } from 'haversack'
import { describe, expect, test } from 'vitest'
import { expectError, ids, newCollection } from '../support/stores.js'

const named = (documents) => Object.entries(documents).map(([_id, document]) => ({ _id, ...document }))

const VALUES = named({
  absent: {},
  array: { v: [1, 'x'] },
  empty: { v: [] },
  float: { v: 1.5 },
  huge: { v: 1895131128281567200 },
  nested: { v: [[1], [2, 3]] },
  null: { v: null },
  object: { v: { a: 1, b: 2 } },
  objects: { v: [{ a: 1 }, { b: 2 }] },
  one: { v: 1 },
  text: { v: '1' },
  textLikeArray: { v: '[1,"x"]' },
  true: { v: true },
  word: { v: 'Pisa\nSrl' },
  years: { v: [{ 2024: 5 }, { 0: 7 }] },
})
const allBut = (...names) => ids(VALUES).filter((id) => !names.includes(id))

describe.each([
  ['without indexes', []],
  ['with indexes', ['v', 'v.a', 'v.b', 'v.0', 'v.1.0', 'v.2024']],
])('%s', (_, indexes) => {
  test('filters mean what they do in MongoDB', async () => {
    const items = await newCollection({ indexes }, VALUES)
    for (const [filter, expected] of [
      [{ v: null }, ['absent', 'null']],
      [{ v: 1 }, ['array', 'one']],
      [{ v: '1' }, ['text']],
      [{ v: true }, ['true']],
      [{ v: 1895131128281567200 }, ['huge']],
      [{ v: { $gte: 1895131128281567200 } }, ['huge']],
      [{ v: { $gt: 1895131128281567200 } }, []],
      [{ v: [1, 'x'] }, ['array']],
      [{ v: ['x', 1] }, []],
      [{ v: [1] }, ['nested']],
      [{ v: [] }, ['empty']],
      [{ v: { b: 2, a: 1 } }, ['object']],
      [{ v: { a: 1 } }, ['objects']],
      [{ v: { $ne: 1 } }, allBut('array', 'one')],
      [{ v: { $ne: null } }, allBut('absent', 'null')],
      [{ v: { $gt: 1 } }, ['float', 'huge']],
      [{ v: { $lt: 'a' } }, ['text', 'textLikeArray', 'word']],
      [{ v: { $gt: false } }, ['true']],
      [{ v: { $gte: null } }, ['absent', 'null']],
      [{ v: { $gt: null } }, []],
      [{ v: { $gte: 1, $lte: 'x' } }, ['array']],
      [{ v: { $in: [null, true, /^Pi/, [2, 3]] } }, ['absent', 'nested', 'null', 'true', 'word']],
      [{ v: { $in: [] } }, []],
      [{ v: { $nin: ['x', null] } }, allBut('absent', 'array', 'null')],
      [{ v: { $exists: false } }, ['absent']],
      [{ v: /^srl/gim }, ['word']],
      [{ v: { $regex: 'pisa . srl # the name', $options: 'isx' } }, ['word']],
      [{ v: { $regex: '^Pix?sa' } }, ['word']],
      [{ v: { $not: /./ } }, allBut('array', 'text', 'textLikeArray', 'word')],
      [{ v: { $not: { $gt: 1 } } }, allBut('float', 'huge')],
      [{ v: { $size: 0 } }, ['empty']],
      [{ v: { $all: ['x', 1] } }, ['array']],
      [{ v: { $all: [1] } }, ['array', 'one']],
      [{ v: { $all: [] } }, []],
      [{ v: { $all: [{ $elemMatch: { a: 1 } }, { $elemMatch: { b: 2 } }] } }, ['objects']],
      [{ v: { $elemMatch: { a: 1, b: 2 } } }, []],
      [{ v: { $elemMatch: { $gte: 1, $lte: 'x' } } }, []],
      [{ v: { $elemMatch: { $eq: 1 } } }, ['array']],
      [{ v: { $elemMatch: { $elemMatch: { $gt: 2 } } } }, ['nested']],
      [{ v: { $elemMatch: { $or: [{ a: 5 }, { b: 2 }] } } }, ['objects']],
      [{ 'v.a': 1, 'v.b': 2 }, ['object', 'objects']],
      [{ 'v.a': null }, allBut('array', 'empty', 'nested', 'object')],
      [{ 'v.b': { $exists: true } }, ['object', 'objects']],
      [{ 'v.0': 1 }, ['array', 'nested']],
      [{ 'v.0': 7 }, ['years']],
      [{ 'v.1.0': 2 }, ['nested']],
      [{ 'v.1.b': 2 }, ['objects']],
      [{ 'v.2024': 5 }, ['years']],
      [{ $or: [{ v: true }, { _id: 'one' }] }, ['one', 'true']],
      [{ $nor: [{ v: { $exists: true } }] }, ['absent']],
      [{ $and: [{ v: 1 }, { v: 'x' }] }, ['array']],
      [{ _id: { $gte: 'text', $nin: ['true'] } }, ['text', 'textLikeArray', 'word', 'years']],
      [{ _id: /^ob/ }, ['object', 'objects']],
    ]) {
      const label = JSON.stringify(filter)
      expect(ids(await items.find(filter)), label).toEqual(expected)
      expect(ids(await items.find(filter, { limit: 2, offset: 1 })), label).toEqual(expected.slice(1, 3))
      expect(await items.count(filter), label).toBe(expected.length)
    }
  })
})

test('a scan finds a number however it is spelled and wherever it stands', async () => {
  const numbers = [0, 5, -5, 15, 50, 0.5, -1.25, 1e-7, 1e21, -1.5e300, 2 ** 53 + 2]
  const places = {
    first: (v) => ({ v, w: 'x' }),
    last: (v) => ({ v }),
    head: (v) => ({ v: [v, 'x'] }),
    tail: (v) => ({ v: ['x', v] }),
  }
  const items = await newCollection(
    {},
    numbers.flatMap((v, n) => [
      ...Object.entries(places).map(([place, holding]) => ({ _id: `${n} ${place}`, ...holding(v) })),
      { _id: `${n} elsewhere`, v: `${v},`, w: v },
    ]),
  )
  for (const [n, v] of [...numbers.entries(), [0, -0]]) {
    expect(ids(await items.find({ v }))).toEqual([`${n} first`, `${n} head`, `${n} last`, `${n} tail`])
    expect(await items.count({ v })).toBe(4)
  }
})

test('$in finds an element through the index', async () => {
  const items = await newCollection({ indexes: ['tags'] }, named({ x: { tags: ['a', 'b'] }, y: { tags: ['c'] } }))
  const filter = { tags: { $in: ['a', 'z'] } }
  expect(ids(await items.find(filter))).toEqual(['x'])
  expect(await items.explain(filter)).toMatchObject({ indexes: ['tags'], scan: false })
})

test('queries of one shape, which share a plan, each get their own answer', async () => {
  const values = [1, 2, 2.5, '2', 'a', 'a\0', true, null]
  const items = await newCollection(
    { indexes: ['v', 'w'] },
    values.map((v, n) => ({ _id: `n${n}`, v, w: n })),
  )
  for (const [n, v] of values.entries()) expect(ids(await items.find({ v }))).toEqual([`n${n}`])
  expect(ids(await items.find({ v: { $gte: 2 }, w: { $lt: 2 } }))).toEqual(['n1'])
  expect(ids(await items.find({ v: { $gte: 1 }, w: { $lt: 3 } }))).toEqual(['n0', 'n1', 'n2'])
  expect(ids(await items.find({ v: { $gte: '2' }, w: { $lt: 5 } }))).toEqual(['n3', 'n4'])
  await items.insert({ _id: 'many', v: [1], w: [1] })
  expect(ids(await items.find({ v: { $gte: 1 }, w: 1 }))).toEqual(['many', 'n1'])
  expect(ids(await items.find({ v: { $gte: 1 }, w: 2 }))).toEqual(['n2'])
})

test('a key that holds dots can be named', async () => {
  const path = fieldPath('sizes', 'report.v2.txt')
  const documents = named({
    dotted: { sizes: { 'report.v2.txt': 3 } },
    deep: { sizes: { report: { v2: { txt: 3 } } } },
  })
  const items = await newCollection({ indexes: [path] }, documents)
  expect(ids(await items.find({ [path]: 3 }))).toEqual(['dotted'])
  expect(ids(await items.find({ 'sizes.report\\.v2\\.txt': 3 }))).toEqual(['dotted'])
  expect(ids(await items.find({ 'sizes.report.v2.txt': 3 }))).toEqual(['deep'])
})

test('bad filters are refused with the cause', async () => {
  const items = await newCollection({}, [{ a: 1 }])
  const loop = { $and: [] }
  loop.$and.push(loop)
  for (const [filter, code, message] of [
    [{ a: undefined }, 'INVALID_FILTER', 'undefined at "a"'],
    [{ a: { $gt: undefined } }, 'INVALID_FILTER', '"$gt" is undefined'],
    [{ a: { $in: [1, undefined] } }, 'INVALID_FILTER', 'undefined at "a"'],
    [{ a: { b: undefined } }, 'INVALID_FILTER', 'undefined at "a.b"'],
    [{ a: { $near: 1 } }, 'INVALID_FILTER', '"$near" is not a known operator'],
    [{ a: { $gt: 1, b: 2 } }, 'INVALID_FILTER', '"b" is not a known operator'],
    [{ $where: 'true' }, 'INVALID_FILTER', '"$where"'],
    [{ a: Number.NaN }, 'INVALID_FILTER', 'NaN at "a"'],
    [{ a: { $in: 1 } }, 'INVALID_FILTER', 'takes an array'],
    [{ a: { $gt: [] } }, 'INVALID_FILTER', 'takes a number'],
    [{ a: { $regex: '(' } }, 'INVALID_FILTER', 'regular expression'],
    [{ a: { $options: 'i' } }, 'INVALID_FILTER', 'needs $regex'],
    [{ a: { $not: 1 } }, 'INVALID_FILTER', 'use $ne'],
    [{ a: { $size: -1 } }, 'INVALID_FILTER', 'whole number'],
    [{ $or: [] }, 'INVALID_FILTER', 'one filter or more'],
    [null, 'INVALID_FILTER', 'plain object'],
    ['id', 'INVALID_FILTER', 'plain object'],
    [loop, 'LIMIT_EXCEEDED', '100 levels'],
    [{ $or: Array(501).fill({ a: 1 }) }, 'LIMIT_EXCEEDED', '500 conditions'],
    [{ a: { $in: Array(100_001).fill(1) } }, 'LIMIT_EXCEEDED', '100000 values'],
  ]) {
    await expectError(items.find(filter), code, message)
    await expectError(items.removeMany(filter), code, message)
  }
  await expectError(items.find({}, { limt: 1 }), 'INVALID_ARGUMENT', '"limt" is not an option')
  await expectError(items.find({}, { limit: -1 }), 'INVALID_ARGUMENT', 'limit')
  await expectError(items.find({}, { sort: { a: 'asc' } }), 'INVALID_ARGUMENT', '1 or -1')
  await expectError(items.get(1), 'INVALID_ARGUMENT', 'must be a string')
  expect(await items.count()).toBe(1)
})

test.each([[[]], [['a']]])('filters at the limits run, with indexes %j', async (indexes) => {
  const items = await newCollection({ indexes }, named({ x: { a: [499] }, y: { a: 99_999 }, z: { a: -1 } }))
  const numbers = Array.from({ length: 100_000 }, (_, n) => n)
  expect(ids(await items.find({ a: { $in: numbers } }))).toEqual(['x', 'y'])
  const wide = { $or: numbers.slice(0, 500).map((a) => ({ a })) }
  expect([ids(await items.find(wide, { sort: { a: -1 }, limit: 5 })), await items.count(wide)]).toEqual([['x'], 1])
  let deep = { a: -1 }
  for (let level = 0; level < 98; level++) deep = { $nor: [deep, { b: level }] }
  expect([ids(await items.find(deep)), await items.count(deep)]).toEqual([['z'], 1])
})

test('fields keeps _id and the listed paths', async () => {
  const document = { _id: 'x', a: 1, b: { c: 2, d: 3 }, list: [{ e: 1, f: 2 }, { f: 3 }, 4], point: [7, 8] }
  const items = await newCollection({}, [document])
  expect(await items.findOne({ a: 1 }, { fields: ['b.c', 'list.e', 'point.1', 'none', 'a.no'] })).toStrictEqual({
    _id: 'x',
    b: { c: 2 },
    list: [{ e: 1 }, {}],
    point: [8],
  })
  expect(await items.findOne({ a: 2 })).toBeUndefined()
})

test('distinct lists values and elements once, in sort order', async () => {
  const values = ['b', ['a', 'b', 2], 1, '1', null, true, { x: 1, y: 2 }, { y: 2, x: 1 }, undefined]
  const items = await newCollection(
    {},
    values.map((v, n) => ({ v, n })),
  )
  expect(await items.distinct('v')).toEqual([null, 1, 2, '1', 'a', 'b', { x: 1, y: 2 }, true])
  expect(await items.distinct('v', { n: { $lt: 1 } })).toEqual(['b'])
})
