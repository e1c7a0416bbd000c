import { describe, expect, test } from 'vitest'
import { expectError, ids, newCollection, newPlace } from '../support/stores.js'

test('explain names the index for equality, ranges, $in, $or, arrays and sort with limit', async () => {
  const indexes = [
    'address.city',
    ['owner', 'total'],
    'total',
    'tags',
    'people.name',
    { fields: ['email'], unique: true },
  ]
  const items = await newCollection({ indexes }, [{ tags: ['a'], people: [{ name: 'Ada' }] }])
  for (const [filter, options, expected] of [
    [{ 'address.city': 'Pisa' }, {}, { indexes: ['address.city'] }],
    [{ 'address.city': /^Pi/ }, {}, { indexes: ['address.city'] }],
    [{ email: null }, {}, { indexes: ['email'] }],
    [{ total: { $gt: 1 } }, {}, { indexes: ['total'] }],
    [{ total: { $lt: 1 } }, { limit: 5 }, { indexes: ['total'] }],
    [{ total: { $in: [1, 2] } }, {}, { indexes: ['total'] }],
    [{ owner: 'a', total: { $gte: 1 } }, {}, { indexes: ['owner,total'] }],
    [{ $or: [{ total: 1 }, { email: 'a' }] }, {}, { indexes: ['total', 'email'] }],
    [{ $or: [{ total: { $gt: 1 } }, { tags: 'a' }] }, { limit: 1 }, { indexes: ['total', 'tags'] }],
    [{ tags: { $all: ['a', 'b'] } }, {}, { indexes: ['tags'] }],
    [{ 'people.name': { $gt: 'A' } }, {}, { indexes: ['people.name'] }],
    [{ people: { $elemMatch: { name: 'Ada', age: 3 } } }, {}, { indexes: ['people.name'] }],
    [{ _id: { $in: ['a', 'b'] } }, {}, { indexes: ['_id'] }],
    [{}, { sort: { total: -1 }, limit: 5 }, { indexes: ['total'], sort: 'index' }],
    [{ other: 1 }, { sort: { total: 1 }, limit: 5 }, { indexes: ['total'], sort: 'index' }],
    [{ owner: 'a' }, { sort: { total: -1 }, limit: 5 }, { indexes: ['owner,total'], sort: 'index' }],
    [{ email: 'a' }, { limit: 5 }, { indexes: ['email'], sort: 'index' }],
    [{ other: 1 }, { sort: { other: 1 }, limit: 5 }, { indexes: [], scan: true, sort: 'memory' }],
  ]) {
    const explanation = await items.explain(filter, options)
    expect(explanation, JSON.stringify(filter)).toMatchObject({ scan: false, ...expected })
    if (!expected.scan && !options.sort) expect(explanation.steps.join('\n')).not.toContain('SCAN docs_')
  }
})

test('an index that has held no array goes on being right when the first one comes', async () => {
  const items = await newCollection({ indexes: ['v'] }, [{ _id: 'a', v: 1 }])
  expect(await items.count({ v: 1 })).toBe(1)
  await items.insert({ _id: 'b', v: [1, 2] })
  expect(ids(await items.find({ v: 1 }))).toEqual(['a', 'b'])
  await items.update('b', { $pull: { v: 1 } })
  expect([await items.count({ v: 1 }), await items.count({ v: 2 })]).toEqual([1, 1])
})

test('a find that is called behind a write sees it, also when that brings the first array', async () => {
  const items = await newCollection({ indexes: ['v'] }, [{ _id: 'a', v: 1 }])
  const filter = { v: 1 }
  const calls = [
    items.insert({ _id: 'b', v: 1 }),
    items.find(filter),
    items.insert({ _id: 'c', v: [1] }),
    items.find(filter),
  ]
  filter.v = 2
  const [, before, , after] = await Promise.all(calls)
  expect([ids(before), ids(after)]).toEqual([
    ['a', 'b'],
    ['a', 'b', 'c'],
  ])
})

test('indexes and search follow the declaration, and the documents stay', async () => {
  const { open } = await newPlace()
  const documents = [
    { _id: 'a', city: 'Pisa', tags: ['x', 'y'] },
    { _id: 'b', city: 'Lucca', tags: [] },
  ]
  const reopen = async (items, check) => {
    const store = await open(items && { collections: { items } })
    await store.collection('items').putMany(documents.slice(0, (await store.collection('items').count()) ? 0 : 2))
    await check(store.collection('items'), (await store.info()).collections[0])
    expect([await store.collection('items').find(), await store.check()]).toEqual([documents, []])
    await store.close()
  }
  await reopen({}, async (items) => expect((await items.explain({ city: 'Pisa' })).scan).toBe(true))
  await reopen({ indexes: ['city', 'tags'], search: ['city'] }, async (items) => {
    expect((await items.explain({ tags: 'y' })).indexes).toEqual(['tags'])
    expect([ids(await items.find({ tags: 'y' })), ids(await items.search('luc'))]).toEqual([['a'], ['b']])
  })
  await reopen(undefined, (_, info) => expect([info.indexes.length, info.search]).toEqual([2, ['city']]))
  await reopen({ indexes: [['city', 'tags']], search: ['tags'] }, async (items) => {
    expect((await items.explain({ city: 'Pisa' })).indexes).toEqual(['city,tags'])
    expect([ids(await items.search('luc')), ids(await items.search('x'))]).toEqual([[], ['a']])
  })
  await reopen({}, (_, info) => expect([info.indexes, info.search]).toEqual([[], []]))
})

describe('unique', () => {
  test('refuses a second document on every kind of write, and exempts null and missing', async () => {
    const items = await newCollection({ indexes: [{ fields: ['email'], unique: true }] }, [
      { _id: 'a', email: 'a@x' },
      { _id: 'b', email: 1 },
    ])
    await items.insertMany([
      {},
      {},
      { email: null },
      { email: null },
      { email: '1' },
      { email: true },
      { email: 'A@x' },
    ])
    await items.put({ _id: 'a', email: 'a@x', again: true })
    for (const write of [
      () => items.insert({ email: 'a@x' }),
      () => items.put({ _id: 'b', email: 'a@x' }),
      () => items.insertMany([{ email: 'new' }, { email: 'new' }]),
      () => items.update('b', { $set: { email: 'a@x' } }),
      () => items.updateMany({ email: null }, { $set: { email: 'same' } }),
    ]) {
      expect((await expectError(write(), 'UNIQUE_VIOLATION', '"email"')).message).not.toContain('a@x')
    }
    expect([await items.count(), await items.count({ email: null })]).toEqual([9, 4])
    await items.remove('a')
    await items.insert({ email: 'a@x' })
  })

  test('looks into arrays, also in a compound index', async () => {
    const items = await newCollection({ indexes: [{ fields: ['team', 'people.phone'], unique: true }] }, [
      { _id: 'a', team: 1, people: [{ phone: 'p' }, { phone: ['q', 'p'] }] },
      { _id: 'b', team: 1, people: { phone: 'r' } },
    ])
    await items.insertMany([
      { team: 2, people: [{ phone: 'p' }] },
      { team: 1, people: [] },
      { team: 1, people: [] },
    ])
    await expectError(items.insert({ team: 1, people: { phone: 'q' } }), 'UNIQUE_VIOLATION')
    await expectError(items.insert({ team: 1, people: [{ phone: 'r' }] }), 'UNIQUE_VIOLATION')
    await expectError(items.insert({ team: [3, 1], people: [{ phone: 'p' }] }), 'UNIQUE_VIOLATION')
    await items.update('a', { $set: { people: [] } })
    await items.insert({ team: 1, people: { phone: 'q' } })
  })

  test.each([
    ['an element', (n) => ({ tags: ['same'], code: n })],
    ['a plain field', (n) => ({ tags: [n], code: 'same' })],
  ])('holds when many documents share %s', async (_, numbered) => {
    const documents = Array.from({ length: 40 }, (_, n) => numbered(n))
    const items = await newCollection({ indexes: [{ fields: ['tags', 'code'], unique: true }] }, documents)
    const { tags, code } = numbered(39)
    for (const twin of [
      { tags: ['other', ...tags], code },
      { tags: tags[0], code },
      { tags, code: [code] },
    ]) {
      await expectError(items.insert(twin), 'UNIQUE_VIOLATION')
    }
    await items.insert(numbered(40))
  })

  test('cannot be declared over duplicates, which are named, and the store stays as it was', async () => {
    const { open } = await newPlace()
    const before = await open({ collections: { items: { indexes: ['n'] } } })
    await before.collection('items').insertMany([
      { _id: 'a', email: 'same' },
      { _id: 'b', email: ['same'] },
    ])
    const { collections } = await before.info()
    await before.close()
    const declared = { items: { indexes: [{ fields: ['email'], unique: true }] } }
    await expectError(open({ collections: declared }), 'UNIQUE_VIOLATION', '"a" and "b"')
    expect((await (await open()).info()).collections).toEqual(collections)
  })
})

test('a bad declaration is refused', async () => {
  const { open } = await newPlace()
  for (const [items, code, message] of [
    [{ index: ['a'] }, 'INVALID_ARGUMENT', '"index" is not an option'],
    [{ indexes: 'a' }, 'INVALID_ARGUMENT', 'must be an array'],
    [{ indexes: [[]] }, 'INVALID_ARGUMENT', 'no fields'],
    [{ indexes: [{ fields: ['a'], uniq: true }] }, 'INVALID_ARGUMENT', '"uniq"'],
    [{ search: [1] }, 'INVALID_ARGUMENT', 'must be paths'],
    [{ schema: {} }, 'INVALID_ARGUMENT', 'Standard Schema'],
    [{ indexes: ['a.0.1.2.3'] }, 'LIMIT_EXCEEDED', 'numeric'],
  ]) {
    await expectError(open({ collections: { items } }), code, message)
  }
})

test('paths at the limits can be indexed, searched and sorted by', async () => {
  const keys = ['a', '0', 'b', '1', 'c', '0', ...'defghijklm']
  const path = keys.join('.')
  const holding = (value) => keys.reduceRight((inner, key) => (key === '0' ? [inner] : { [key]: inner }), value)
  const items = await newCollection({ indexes: [{ fields: [path], unique: true }], search: [path] }, [
    { _id: 'x', ...holding(['two', 'zwei']) },
    { _id: 'y', ...holding('one') },
  ])
  expect(ids(await items.find({ [path]: 'zwei' }))).toEqual(['x'])
  expect(ids(await items.find({}, { sort: { [path]: 1 } }))).toEqual(['y', 'x'])
  expect(ids(await items.search('zw'))).toEqual(['x'])
})
