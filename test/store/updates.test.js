import { expect, test } from 'vitest'
import { expectError, newCollection } from '../support/stores.js'

test.each([
  [{ a: 1 }, { $set: { 'b.c.d': new Date(0), a: [] } }, { a: [], b: { c: { d: '1970-01-01T00:00:00.000Z' } } }],
  [{ a: [1] }, { $set: { 'a.3': 4 } }, { a: [1, null, null, 4] }],
  [{ a: [{ b: 1 }] }, { $set: { 'a.0.b': 2, 'x\\.y': 3 } }, { a: [{ b: 2 }], 'x.y': 3 }],
  [
    { a: { b: 1, c: 2 }, d: [1, 2] },
    { $unset: { 'a.b': 1, 'd.0': 1, 'no.such': 1, 'd.9': 1 } },
    { a: { c: 2 }, d: [null, 2] },
  ],
  [{ a: 1 }, { $inc: { a: -0.5, 'b.c': 2 } }, { a: 0.5, b: { c: 2 } }],
  [{ a: [1] }, { $push: { a: [2], b: { $each: [1, 1] } } }, { a: [1, [2]], b: [1, 1] }],
  [
    { a: [1, { x: 1, y: 2 }] },
    { $addToSet: { a: { $each: ['1', 1, { y: 2, x: 1 }, '1'] } } },
    { a: [1, { x: 1, y: 2 }, '1'] },
  ],
  [{ a: [1, '1', 1, [1]] }, { $pull: { a: 1, none: 1 } }, { a: ['1', [1]] }],
  [{ a: [1, 5, 9], b: ['ab', 'c'] }, { $pull: { a: { $gte: 5 }, b: /^a/ } }, { a: [1], b: ['c'] }],
  [{ a: [{ n: 1, m: 1 }, { n: 2 }, 1] }, { $pull: { a: { n: 1 } } }, { a: [{ n: 2 }, 1] }],
  [{ a: 1 }, (document) => ({ b: document.a }), { b: 1 }],
  [{ a: 1 }, (document) => void document.a++, { a: 2 }],
])('%j with %j', async (before, update, after) => {
  const items = await newCollection({}, [{ _id: 'x', ...before }])
  expect(await items.update('x', update)).toStrictEqual({ _id: 'x', ...after })
  expect(await items.get('x')).toStrictEqual({ _id: 'x', ...after })
})

test.each([
  [{ text: 'b' }, 'INVALID_UPDATE', '"text" is not an update operator'],
  [{ $rename: { a: 'b' } }, 'INVALID_UPDATE', '"$rename"'],
  [{ $set: { _id: 'y' } }, 'INVALID_UPDATE', 'cannot change the _id'],
  [{ $unset: { _id: 1 } }, 'INVALID_UPDATE', 'cannot change the _id'],
  [{ $set: { a: Number.NaN } }, 'INVALID_UPDATE', 'NaN at "a"'],
  [{ $set: { 'text.x': 1 } }, 'INVALID_UPDATE', '"text" is not an object'],
  [{ $set: { 'list.x': 1 } }, 'INVALID_UPDATE', 'needs a position'],
  [{ $set: { 'list.$': 1 } }, 'INVALID_UPDATE', 'positional'],
  [{ $set: { a: {} }, $inc: { 'a.b': 1 } }, 'INVALID_UPDATE', 'twice'],
  [{ $inc: { text: 1 } }, 'INVALID_UPDATE', 'needs a number'],
  [{ $inc: { n: '1' } }, 'INVALID_UPDATE', 'takes a number'],
  [{ $inc: { n: Number.MAX_VALUE } }, 'INVALID_DOCUMENT', 'Infinity at "n"'],
  [{ $push: { text: 1 } }, 'INVALID_UPDATE', 'needs an array'],
  [{ $push: { list: { $each: [], $slice: 1 } } }, 'INVALID_UPDATE', 'no other modifier'],
  [{ $set: { 'list.999999999': 1 } }, 'LIMIT_EXCEEDED', '16 MB'],
  [async (document) => document, 'INVALID_UPDATE', 'cannot be async'],
  [() => ({ _id: 'y' }), 'INVALID_UPDATE', 'cannot change the _id'],
])('refuses %j', async (update, code, message) => {
  const document = { _id: 'x', text: 'a', list: [], n: Number.MAX_VALUE }
  const items = await newCollection({}, [document])
  await expectError(items.update('x', update), code, message)
  expect(await items.find()).toEqual([document])
})

test('updating a missing document gives undefined and makes none', async () => {
  const items = await newCollection()
  expect(await items.update('none', { $set: { a: 1 } })).toBeUndefined()
  expect(await items.count()).toBe(0)
})

test('concurrent updates each see the one before', async () => {
  const items = await newCollection({}, [{ _id: 'x', n: 0 }])
  const results = await Promise.all(Array.from({ length: 100 }, () => items.update('x', { $inc: { n: 1 } })))
  expect(results.map((document) => document.n)).toEqual(Array.from({ length: 100 }, (_, index) => index + 1))
})

test('updateMany meets each document once, although it moves them along the index it reads', async () => {
  const items = await newCollection(
    { indexes: ['n'] },
    Array.from({ length: 1500 }, (_, n) => ({ n })),
  )
  expect(await items.updateMany({ n: { $gte: 100 } }, { $inc: { n: 5000 } })).toBe(1400)
  expect(await items.count({ n: { $gte: 5100, $lt: 6500 } })).toBe(1400)
})

test('updateMany changes nothing when one document fails', async () => {
  const items = await newCollection({}, [...Array(1100).fill({ n: 1 }), { n: 'text' }])
  await expectError(items.updateMany({}, { $inc: { n: 1 } }), 'INVALID_UPDATE')
  expect(await items.count({ n: 1 })).toBe(1100)
})
