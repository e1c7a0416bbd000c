import { fieldPath } from 'haversack'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { expectError, ids, newCollection, newPlace, newStore } from '../support/stores.js'

describe('writing and reading', () => {
  test('insert gives the stored document, with a rising UUIDv7, and leaves its argument alone', async () => {
    const items = await newCollection()
    const input = { name: 'Ada', address: { city: 'Pisa' } }
    const stored = await items.insert(input)
    expect(input).not.toHaveProperty('_id')
    expect(stored.address).not.toBe(input.address)
    expect(await items.get(stored._id)).toEqual({ _id: stored._id, ...input })

    const made = ids([stored, ...(await items.insertMany(Array(700).fill({})))])
    for (const id of made) expect(id).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/)
    expect([...new Set(made)].sort()).toEqual(made)
    expect(Math.abs(Number.parseInt(stored._id.replace('-', '').slice(0, 12), 16) - Date.now())).toBeLessThan(600_000)
  })

  test('a document is copied when the call is made', async () => {
    const items = await newCollection()
    const input = { _id: 'a', tags: ['x'] }
    const written = items.insert(input)
    input.tags.push('y')
    await written
    expect(await items.get('a')).toEqual({ _id: 'a', tags: ['x'] })
  })

  test('put inserts or replaces; insert refuses an id that exists and names it', async () => {
    const items = await newCollection()
    await items.put({ _id: 'a', n: 1, old: true })
    await items.putMany([{ _id: 'a', n: 2 }, { _id: 'b' }, { _id: 'b', n: 3 }])
    await expectError(items.insert({ _id: 'a' }), 'DUPLICATE_ID', '"a" exists')
    expect(await items.find()).toEqual([
      { _id: 'a', n: 2 },
      { _id: 'b', n: 3 },
    ])
  })

  test('insertMany is all or nothing', async () => {
    const items = await newCollection({}, [{ _id: 'taken' }])
    const many = Array.from({ length: 300 }, (_, n) => ({ _id: `n${n}` }))
    await expectError(items.insertMany([...many, { _id: 'taken' }]), 'DUPLICATE_ID', '"taken"')
    await expectError(items.insertMany([...many, { _id: 'n7' }]), 'DUPLICATE_ID', '"n7" comes twice')
    await expectError(items.insertMany([...many, { n: Number.NaN }]), 'INVALID_DOCUMENT', 'index 300')
    expect(await items.count()).toBe(1)
  })

  test('remove and removeMany say what they removed', async () => {
    const items = await newCollection(
      {},
      Array.from({ length: 1200 }, (_, n) => ({ _id: `n${n}`, odd: n % 2 === 1 })),
    )
    expect([await items.remove('n0'), await items.remove('n0')]).toEqual([true, false])
    expect(await items.removeMany({ odd: true })).toBe(600)
    await expectError(items.removeMany(), 'INVALID_FILTER', 'pass {}')
    expect(await items.removeMany({})).toBe(599)
    expect(await items.find()).toEqual([])
  })

  test('an undeclared collection is empty until written, and reading does not create it', async () => {
    const store = await newStore()
    const notes = store.collection('notes')
    expect([await notes.get('a'), await notes.find({ a: 1 }), await notes.count()]).toEqual([undefined, [], 0])
    expect(await notes.page()).toEqual({ docs: [], next: undefined })
    expect((await store.info()).collections).toEqual([])
    await notes.insert({ _id: 'a' })
    expect(await notes.find()).toEqual([{ _id: 'a' }])
  })

  test('collection names are data, and case counts', async () => {
    const store = await newStore()
    const names = ['users', 'Users', 'a b', '"; DROP TABLE hv_store; --', "it's", '../x', '日本', '__proto__', 'a\0b']
    for (const name of names) await store.collection(name).insert({ _id: 'only', name })
    for (const name of names) expect(await store.collection(name).find()).toEqual([{ _id: 'only', name }])
    expect((await store.info()).collections.map((collection) => collection.name)).toEqual([...names].sort())
  })

  test('documents outlive closing', async () => {
    const { open } = await newPlace()
    const first = await open()
    const unawaited = first.collection('items').insert({ _id: 'a' })
    await first.close()
    await unawaited
    await expectError(first.collection('items').get('a'), 'STORE_CLOSED')
    await expectError(first.collection('items').insert({}), 'STORE_CLOSED')
    expect(await (await open()).collection('items').find()).toEqual([{ _id: 'a' }])
  })
})

describe('unusual data', () => {
  const keys = [
    '__proto__',
    'constructor',
    '',
    '"',
    "'",
    '\\',
    '\\u0000',
    'a\0b',
    '\0',
    '\x01',
    '\x01\x01',
    'a.b',
    '$x',
  ]
  keys.push('[0]', '*', '?', ';\n', '--', '/*', 'é', '😀', '\ud800', '\n', '\u2028', 'a')

  test.each([
    ['without indexes', {}],
    ['with indexes', { indexes: keys.map((key) => fieldPath(key)), search: keys.map((key) => fieldPath(key)) }],
  ])('any key and string round-trips and can be queried %s', async (_, declaration) => {
    const documents = keys.map((key, n) =>
      Object.fromEntries([['_id', `n${n}`], ...keys.map((name) => [name, name + key])]),
    )
    const items = await newCollection(declaration, documents)
    for (const [n, key] of keys.entries()) {
      expect(Object.entries(await items.get(`n${n}`))).toEqual(Object.entries(documents[n]))
      for (const name of [key, 'a']) expect(ids(await items.find({ [fieldPath(name)]: name + key }))).toEqual([`n${n}`])
      expect(await items.count({ [fieldPath(key)]: { $gte: key } })).toBe(keys.length)
    }
  })

  test('ids that differ only in odd characters stay apart', async () => {
    const names = ['\0', '\x01', '\x01\x01', ' a', '"', '1', '1.0', 'A', 'a', 'a\0b', 'a\0c', '\ufffd', '😀']
    const items = await newCollection(
      {},
      names.map((_id) => ({ _id })),
    )
    expect(ids(await items.find({}, { limit: 99 }))).toEqual(names)
    expect((await items.pending()).map((change) => change.id)).toEqual(names)
    expect(await items.acknowledge(await items.pending())).toBe(names.length)
    expect([await items.get('\ud800'), await items.find({ _id: 1 })]).toEqual([undefined, []])
    for (const _id of names) expect([await items.get(_id), await items.remove(_id)]).toEqual([{ _id }, true])
  })

  test('nothing reaches a prototype', async () => {
    const items = await newCollection({}, [JSON.parse('{"_id":"a","__proto__":{"one":1}}'), { _id: 'b' }])
    await items.updateMany({}, { $set: { '__proto__.two': 2, 'constructor.prototype.three': 3 } })
    const [a, b] = await items.find({}, { fields: ['__proto__'] })
    expect(JSON.stringify([a, b])).toBe('[{"_id":"a","__proto__":{"one":1,"two":2}},{"_id":"b","__proto__":{"two":2}}]')
    expect([{}.one, {}.two, {}.three, a.one]).toEqual([undefined, undefined, undefined, undefined])
    expect(await items.count({ toString: { $exists: true } })).toBe(0)
  })

  test('a Date is stored and compared as its ISO string; undefined leaves the key out', async () => {
    const items = await newCollection({ indexes: ['at'] })
    const stored = await items.insert({ _id: 'a', at: new Date(86_400_000), none: undefined, zero: -0 })
    expect(stored).toStrictEqual({ _id: 'a', at: '1970-01-02T00:00:00.000Z', zero: 0 })
    expect(await items.find({ at: { $gt: new Date(0) } })).toStrictEqual([stored])
    expect(await items.find({ at: new Date(86_400_000) })).toEqual([stored])
  })

  const cycle = { list: [] }
  cycle.list.push({ back: cycle })
  test.each([
    [{ a: { b: Number.NaN } }, 'NaN at "a.b"'],
    [{ a: [0, Infinity] }, 'Infinity at "a.1"'],
    [{ a: 1n }, 'a BigInt at "a"'],
    [{ a: new Map() }, 'Map at "a"'],
    [{ a: new Set() }, 'Set at "a"'],
    [{ a: new Uint8Array(1) }, 'Uint8Array at "a"'],
    [{ a: /x/ }, 'RegExp at "a"'],
    [{ a: new (class Money {})() }, 'Money at "a"'],
    [{ a: { toJSON: () => 1 } }, 'a function at "a.toJSON"'],
    [{ a: Symbol('s') }, 'a symbol at "a"'],
    [{ a: [undefined] }, 'undefined at "a.0"'],
    [{ a: new Date('no') }, 'invalid Date at "a"'],
    [cycle, 'cycle at "list.0.back"'],
    [{ _id: 7 }, '"_id" must be a string'],
    [{ _id: '' }, '"_id" must be a string'],
    [{ _id: '\ud800' }, '"_id" must be a string'],
    [[1], 'plain object'],
    [null, 'plain object'],
  ])('refuses what JSON would change, with the place: %#', async (document, message) => {
    const items = await newCollection()
    await expectError(items.insert(document), 'INVALID_DOCUMENT', message)
    expect(await items.count()).toBe(0)
  })

  test('limits of size and depth hold exactly', async () => {
    const items = await newCollection({ indexes: ['a'], search: ['a'] })
    const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) })
    const deepest = await items.insert(nested(100))
    expect(await items.find({ [Array(100).fill('a').join('.')]: 1 })).toEqual([deepest])
    await expectError(items.insert(nested(101)), 'LIMIT_EXCEEDED', '100 levels')

    const text = 'x'.repeat(16 * 1024 * 1024 - '{"_id":"big","text":""}'.length)
    await items.insert({ _id: 'big', text })
    expect((await items.get('big')).text === text).toBe(true)
    await expectError(items.put({ _id: 'big', text: `é${text.slice(1)}` }), 'LIMIT_EXCEEDED', '16 MB')
    await expectError(items.update('big', { $set: { more: 1 } }), 'LIMIT_EXCEEDED', '16 MB')

    // 2^60 leaves: only giving up early can end this.
    let shared = ['leaf']
    for (let level = 0; level < 60; level++) shared = [shared, shared]
    await expectError(items.insert({ shared }), 'LIMIT_EXCEEDED', '16 MB')
    await expectError(items.insert({ _id: 'x'.repeat(1025) }), 'LIMIT_EXCEEDED', '1024')
  })
})

describe('schemas', () => {
  const shape = { name: z.string(), total: z.number().default(0) }

  test.each([
    ['one that strips unknown keys', z.object(shape)],
    ['one that forbids them', z.strictObject(shape)],
    ['one that demands _id', z.object({ _id: z.string(), ...shape })],
    ['an async one', z.object(shape).refine(async () => true)],
    ['one from Valibot', v.strictObject({ name: v.string(), total: v.optional(v.number(), 0) })],
  ])('%s checks every write, and its output is stored', async (_, schema) => {
    const items = await newCollection({ schema })
    const stored = await items.insert({ name: 'Ada' })
    expect(await items.find()).toEqual([{ _id: stored._id, name: 'Ada', total: 0 }])
    await expectError(items.put({ name: 5 }), 'SCHEMA_VIOLATION', '"name"')
    await expectError(items.insertMany([{ name: 'Bo' }, {}]), 'SCHEMA_VIOLATION', 'index 1')
    await expectError(items.update(stored._id, { $set: { total: 'many' } }), 'SCHEMA_VIOLATION', '"total"')
    await expectError(items.updateMany({}, { $unset: { name: 1 } }), 'SCHEMA_VIOLATION', '"name"')
    expect(await items.find()).toEqual([stored])
  })

  test('a violation keeps the value out of its message', async () => {
    const items = await newCollection({ schema: v.object({ pin: v.number() }) })
    const error = await expectError(items.insert({ pin: 'secret' }), 'SCHEMA_VIOLATION')
    expect(`${error.stack}${JSON.stringify(error)}`).not.toContain('secret')
    expect(error.issues[0].message).toContain('number')
  })
})
