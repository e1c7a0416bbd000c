import fc from 'fast-check'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { collect, expectError, newCollection, newPlace } from '../support/stores.js'

const toCents = (price) => price * 100
const zodCents = z.number().transform(toCents)
const valibotCents = v.pipe(v.number(), v.transform(toCents))
const zodProduct = z.object({
  name: z.string().trim(),
  price: zodCents,
  stock: z.coerce.number().default(0),
  lines: z.array(z.object({ sku: z.string(), price: zodCents })).default([]),
})
const PRODUCTS = [
  ['Zod', zodProduct],
  ['an async schema', zodProduct.refine(async () => true)],
  [
    'Valibot',
    v.object({
      name: v.pipe(v.string(), v.trim()),
      price: valibotCents,
      stock: v.optional(v.pipe(v.unknown(), v.transform(Number)), 0),
      lines: v.optional(v.array(v.object({ sku: v.string(), price: valibotCents })), []),
    }),
  ],
]
const BUN = { _id: 'a', name: 'Bun', price: 1.5 }
const STORED = { ...BUN, price: 150, stock: 0, lines: [] }

describe.each(PRODUCTS)('with %s', (_, schema) => {
  test('every write transforms what the caller changed, and nothing else', async () => {
    const items = await newCollection({ schema }, [BUN])
    const writes = [
      (name) => items.update('a', { $set: { name } }),
      (name) => items.update('a', (d) => ({ ...d, name })),
      (name) => items.updateMany({}, (d) => void Object.assign(d, { name })),
      async (name) => items.put({ ...(await items.get('a')), name }),
      async (name) => items.put(Object.assign(await items.get('a'), { name })),
      async (name) => items.putMany((await items.find()).map((d) => ({ ...d, name }))),
    ]
    for (const [n, write] of writes.entries()) {
      await write(` Roll ${n} `)
      expect(await items.find()).toEqual([{ ...STORED, name: `Roll ${n}` }])
    }
    expect(await items.update('a', { $set: { price: 2, stock: '7' } })).toMatchObject({ price: 200, stock: 7 })
    expect(await items.update('a', { $inc: { price: 5 } })).toMatchObject({ price: 205 })
    expect([await items.put(BUN), await items.put(BUN)]).toEqual([STORED, STORED])
    await items.acknowledge(await items.pending())
    await items.update('a', () => {})
    expect(await items.pending()).toEqual([])
  })

  test('a document that the store gave out can be written again after the stored one has changed or gone', async () => {
    const items = await newCollection({ schema })
    const given = [
      await items.insert(BUN),
      await items.update('a', {}),
      await items.get('a'),
      await items.findOne(),
      ...(await items.find({ name: 'Bun' })),
      ...(await items.page()).docs,
      ...(await collect(items.iterate())),
      (await items.pending())[0].doc,
      ...(await new Promise((resolve) => items.watch().subscribe(resolve))),
    ]
    for (const document of given) {
      await items.update('a', { $set: { price: 9 } })
      expect(await items.put(document)).toEqual(STORED)
      await items.remove('a')
      expect(await items.insert(document)).toEqual(STORED)
    }
  })

  test('so can a copy of it', async () => {
    const items = await newCollection({ schema }, [BUN])
    const old = await items.get('a')
    await items.update('a', { $inc: { price: 5 }, $set: { name: 'Roll' } })
    expect(await items.put({ ...old, name: 'Roll' })).toEqual({ ...STORED, name: 'Roll' })
    await items.remove('a')
    expect(await items.insert(structuredClone(old))).toEqual(STORED)
    expect(await items.put({ ...old, price: 2 })).toEqual({ ...STORED, price: 200 })
  })

  test('a value that is set in an array is input, though another element holds the same', async () => {
    const items = await newCollection({ schema }, [{ ...BUN, lines: [1, 2].map((price) => ({ sku: 'x', price })) }])
    const { lines } = await items.update('a', { $set: { 'lines.0.sku': 'y', 'lines.1.price': 100 } })
    expect(lines.map(({ price }) => price)).toEqual([100, 10_000])
  })

  test('elements of an array keep their values however the array is edited', async () => {
    const items = await newCollection({ schema })
    const edit = fc.tuple(fc.constantFrom('add', 'drop', 'rename', 'reverse'), fc.nat(3))
    const property = fc.asyncProperty(fc.array(edit, { maxLength: 5 }), async (edits) => {
      await items.remove('a')
      const { lines } = await items.insert({ ...BUN, lines: [1, 2, 2].map((price) => ({ sku: 'x', price })) })
      const apply = (list, price) => {
        for (const [action, at] of edits) {
          if (action === 'add') list.splice(at, 0, { sku: 'new', price })
          else if (action === 'drop') list.splice(at, 1)
          else if (action === 'reverse') list.reverse()
          else if (list[at]) list[at] = { ...list[at], sku: `${list[at].sku}'` }
        }
        return list
      }
      expect((await items.update('a', (d) => void apply(d.lines, 7))).lines).toEqual(apply(lines, 700))
    })
    await fc.assert(property, { seed: 1, numRuns: 40 })
  })

  test('stored keys that the schema does not know stay, new ones are stripped, and defaults are filled in', async () => {
    const { open } = await newPlace()
    const earlier = await open()
    const old = { ...BUN, colour: { r: 1 }, lines: [{ sku: 'x', price: 3, note: 'keep' }] }
    await earlier.collection('items').insert(old)
    await earlier.close()
    const items = (await open({ collections: { items: { schema } } })).collection('items')
    const expected = { ...old, stock: 0, lines: [{ sku: 'y', price: 3, note: 'keep' }] }
    expect(await items.update('a', { $set: { 'lines.0.sku': 'y', stray: 1 } })).toEqual(expected)
    expect(await items.put({ ...expected, stray: 1 })).toEqual(expected)
    await expectError(items.update('a', { $set: { 'colour.g': 2 } }), 'SCHEMA_VIOLATION', '"colour"')
  })
})

test('puts keep their order, also in a transaction', async () => {
  const store = await (await newPlace()).open({ collections: { items: { schema: zodProduct } } })
  const run = (items) => Promise.all([items.put(BUN), items.put({ ...STORED, name: 'Roll' }), items.get('a')])
  expect((await run(store.collection('items')))[2]).toEqual({ ...STORED, name: 'Roll' })
  expect((await store.transaction((tx) => run(tx.collection('items'))))[2]).toEqual({ ...STORED, name: 'Roll' })
})

test('an async schema may read the store during a put', async () => {
  const items = await newCollection({ schema: zodProduct.refine(async () => (await items.count()) < 5) })
  await items.put(BUN)
  expect(await items.put(STORED)).toEqual(STORED)
})

test('a schema that edits its input in place changes no stored value', async () => {
  const validate = (value) => ({ value: Object.assign(value, { price: toCents(value.price) }) })
  const items = await newCollection({ schema: { '~standard': { version: 1, vendor: 'test', validate } } }, [BUN])
  expect(await items.update('a', { $set: { name: 'Roll' } })).toEqual({ _id: 'a', name: 'Roll', price: 150 })
})

test('a computed field is neither changed silently nor left stale', async () => {
  const schema = z.object({ n: z.number(), twice: z.number().optional() }).transform((d) => ({ ...d, twice: 2 * d.n }))
  const items = await newCollection({ schema }, [{ _id: 'a', n: 1 }])
  await expectError(items.update('a', { $set: { n: 2 } }), 'SCHEMA_VIOLATION', '"twice"')
  expect(await items.update('a', { $set: { n: 2 }, $unset: { twice: true } })).toEqual({ _id: 'a', n: 2, twice: 4 })
})

test('nothing is computed from a value that was transformed twice', async () => {
  const schema = z
    .object({ name: z.string(), count: z.number(), price: zodCents })
    .transform((d) => ({ ...d, total: d.count * d.price }))
  const items = await newCollection({ schema }, [{ ...BUN, count: 1 }])
  for (const update of [{ $set: { count: 5 } }, { $inc: { price: 1 } }]) {
    await expectError(items.update('a', update), 'SCHEMA_VIOLATION', '"total"')
    await expectError(items.update('a', { ...update, $unset: { total: true } }), 'SCHEMA_VIOLATION', '"total"')
  }
  expect(await items.update('a', { $set: { name: 'Roll' } })).toMatchObject({ count: 1, price: 150, total: 150 })
  expect(await items.put({ ...BUN, count: 5 })).toMatchObject({ price: 150, total: 750 })
})

test('a key that the schema renames is written or refused, never ignored', async () => {
  const schema = z.object({ first_name: z.string().optional() }).transform((d) => ({ first: d.first_name ?? '' }))
  const items = await newCollection({ schema }, [{ _id: 'a', first_name: 'Ada' }])
  await expectError(items.update('a', { $set: { first_name: 'Bo' } }), 'SCHEMA_VIOLATION', '"first"')
  expect(await items.update('a', { $set: { first_name: 'Bo' }, $unset: { first: 1 } })).toEqual({
    _id: 'a',
    first: 'Bo',
  })
})

test('values that differ with each run of the schema stop no write', async () => {
  let runs = 0
  const schema = z
    .object({ price: zodCents, name: z.string(), tag: z.number().default(() => runs++) })
    .transform((d) => ({ ...d, stamp: runs++ }))
  const items = await newCollection({ schema })
  const stored = await items.insert(BUN)
  const updated = await items.update('a', { $set: { name: 'Roll' }, $unset: { tag: true } })
  expect(updated).toEqual({ ...stored, name: 'Roll', tag: expect.any(Number) })
})

test('an object that moves to another field keeps its values', async () => {
  const lines = z.array(z.object({ price: zodCents }))
  const items = await newCollection({ schema: z.object({ lines, saved: lines.optional() }) })
  await items.insert({ _id: 'a', lines: [{ price: 1 }, { price: 2 }] })
  const moved = await items.update('a', (d) => ({ ...d, lines: d.lines.slice(1), saved: [d.lines[0], { price: 3 }] }))
  expect(moved).toEqual({ _id: 'a', lines: [{ price: 200 }], saved: [{ price: 100 }, { price: 300 }] })
})

test('with an async schema, the later of two puts wins', async () => {
  const items = await newCollection({ schema: z.object({ text: z.string().trim() }).refine(async () => true) })
  await Promise.all([items.put({ _id: 'a', text: 'first ' }), items.put({ _id: 'a', text: 'second' })])
  expect(await items.find()).toEqual([{ _id: 'a', text: 'second' }])
})

test.each([
  [
    'a Zod fallback',
    z.object({ due: z.date().catch(new Date(0)), day: z.string().transform((text) => text.slice(0, 10)) }),
  ],
  [
    'a Valibot fallback',
    v.object({
      due: v.fallback(v.nullable(v.date()), null),
      day: v.pipe(
        v.string(),
        v.transform((text) => text.slice(0, 10)),
      ),
    }),
  ],
  ['a union', z.union([z.object({ due: z.date() }), z.object({})])],
])('%s does not swallow a date', async (_, schema) => {
  const [items, due] = [await newCollection({ schema }), new Date(1e12)]
  const stored = await items.insert({ due, day: due, stray: due })
  expect([stored.due, stored.day?.length ?? 10, stored.stray]).toEqual([due.toJSON(), 10, undefined])
})

test('a transform that changes the type is refused on its own output, by path', async () => {
  const schema = z.object({ name: z.string(), tags: z.string().transform((text) => text.split(',')) })
  const items = await newCollection({ schema }, [{ _id: 'a', name: 'Bun', tags: 'a,b' }])
  await expectError(items.update('a', { $set: { name: 'Roll' } }), 'SCHEMA_VIOLATION', '"tags"')
  expect(await items.find()).toEqual([{ _id: 'a', name: 'Bun', tags: ['a', 'b'] }])
})

test('a schema may sort an array, drop repeats and cap a sum, but not sort and transform again', async () => {
  const schema = z.object({
    tags: z.array(z.string()).transform((tags) => [...new Set(tags)].sort()),
    prices: z.array(zodCents).transform((prices) => prices.sort((a, b) => a - b)),
    level: z.number().transform((level) => Math.min(level, 10)),
  })
  const items = await newCollection({ schema }, [{ _id: 'a', tags: ['c', 'b'], prices: [3, 1], level: 9 }])
  await items.update('a', { $push: { tags: 'a' }, $inc: { level: 5 } })
  await items.update('a', { $push: { tags: 'b' } })
  await expectError(items.update('a', { $push: { prices: 2 } }), 'SCHEMA_VIOLATION', '"prices"')
  expect(await items.find()).toEqual([{ _id: 'a', tags: ['a', 'b', 'c'], prices: [100, 300], level: 10 }])
})

const zodEvent = (z) =>
  z.strictObject({
    at: z.date().min(new Date(0)),
    text: z.string(),
    seen: z.array(z.date().nullable()),
    due: z.union([z.object({ on: z.date() }), z.object({ days: z.number() })]),
  })

test.each([
  ['Zod', zodEvent(z)],
  ['Zod 3', zodEvent({ ...z3, strictObject: (shape) => z3.object(shape).strict() })],
  [
    'Valibot',
    v.strictObject({
      at: v.pipe(v.date(), v.minValue(new Date(0))),
      text: v.string(),
      seen: v.array(v.nullable(v.date())),
      due: v.union([v.object({ on: v.date() }), v.object({ days: v.number() })]),
    }),
  ],
])('a date schema from %s takes a Date, and its stored text', async (_, schema) => {
  const items = await newCollection({ schema })
  const [at, text] = [new Date(1e12), new Date(1e12).toISOString()]
  const stored = { _id: 'a', at: text, text, seen: [text, null], due: { on: text } }
  expect(await items.insert({ _id: 'a', at, text: at, seen: [at, null], due: { on: at } })).toEqual(stored)
  expect(await items.put({ ...stored })).toEqual(stored)
  expect((await items.update('a', { $push: { seen: at } })).seen).toEqual([text, null, text])
  expect((await items.update('a', { $set: { at: '2024-02-29T01:00+01:00' } })).at).toBe('2024-02-29T00:00:00.000Z')
  for (const bad of [new Date(-1), '2023-02-31', 'soon', 5]) {
    await expectError(items.update('a', { $set: { at: bad } }), 'SCHEMA_VIOLATION', '"at"')
  }
})
