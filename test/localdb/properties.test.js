import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { fieldPath } from 'haversack'
import { expect, test } from 'vitest'
import { addAll, blocksOf, instance, localIds, newPath } from './support.js'

const SEED = 2016
const KEYS = ['a', '0', 'a.a', '$in', '"\'']
const key = fc.oneof({ weight: 3, arbitrary: fc.constantFrom('a', '0') }, fc.constantFrom(...KEYS))
const scalar = fc.constantFrom(null, true, false, 0, 1, 0.1, 1e21, '', '1', 'x', 'x"', '\0', '😀', '\uffff', '[1]')
const objectOf = (member) => fc.dictionary(key, member, { maxKeys: 3, noNullPrototype: true })
const json = (depth) =>
  depth === 0 ? scalar : fc.oneof(scalar, fc.array(json(depth - 1), { maxLength: 2 }), objectOf(json(depth - 1)))
const flags = fc.record({ toBeSynchronised: fc.constantFrom(true, false, null, 1), a: scalar }, { requiredKeys: [] })
const members = { entity: objectOf(json(2)), flags: fc.oneof({ weight: 4, arbitrary: flags }, scalar), _id: scalar }
const body = fc.record(members, { requiredKeys: ['entity'] })

const PATHS = [
  ...KEYS.map((one) => ['entity', one]),
  ...['a', '0'].flatMap((one) => ['a', '0'].map((two) => ['entity', one, two])),
  ['entity', 'a', '0', 'a'],
  ['flags', 'toBeSynchronised'],
  ['flags'],
  ['_id'],
  ['localId'],
]
const nested = (keys, value) => keys.reduceRight((inner, name) => ({ [name]: inner }), value)
const oneLeaf = fc.tuple(fc.constantFrom(...PATHS), fc.oneof(fc.constant(null), json(1))).map((pair) => nested(...pair))
const path = fc.constantFrom(...PATHS.map((keys) => fieldPath(...keys)))
const operator = fc.constantFrom('$eq', '$ne', '$gte', '$lt')
const filter = fc.tuple(path, operator, scalar).map(([field, name, value]) => ({ [field]: { [name]: value } }))
const sort = fc.array(fc.record({ orderBy: path, orderByAsc: fc.boolean() }), { maxLength: 2 })

/** The specification's sentence, written without the library. */
function meets(partial, value) {
  const isObject = (x) => typeof x === 'object' && x !== null && !Array.isArray(x)
  if (!isObject(partial)) return isDeepStrictEqual(partial, value ?? null)
  return Object.entries(partial).every(([name, leaf]) => meets(leaf, isObject(value) ? value[name] : undefined))
}
const plain = (value) => JSON.parse(JSON.stringify(value))

test('random criteria give what the specification says, on files and on SQL with and without indexes', async () => {
  const items = plain(fc.sample(body, { seed: SEED, numRuns: 90 })).map((item, n) => ({
    localId: `${10 + n}`,
    ...item,
  }))
  const [files, ...stores] = ['files', 'sqlite', 'sqlite'].map((storageType) => instance({ ...newPath(), storageType }))
  for (const keys of PATHS) await stores[1].createIndex('T', fieldPath(...keys))
  for (const db of [files, ...stores]) await addAll(db, 'T', items.toReversed())

  // Taken from a record by plain indexing, which also reaches into arrays and strings where criteria must not.
  const nearLeaf = fc
    .tuple(fc.constantFrom(...PATHS), fc.constantFrom(...items))
    .map(([keys, item]) => nested(keys, keys.reduce((value, name) => value?.[name], item) ?? null))
  const whole = fc.constantFrom(...items).map(({ entity }) => ({ entity }))
  const partial = fc.oneof({ weight: 5, arbitrary: nearLeaf }, { weight: 3, arbitrary: oneLeaf }, body, whole)
  const criteria = fc.oneof(fc.tuple(partial), fc.array(partial, { maxLength: 3 })).map(plain)
  const options = fc.record(
    { sort, filter, limit: fc.integer({ min: 0, max: 20 }), offset: fc.nat(5) },
    { requiredKeys: [] },
  )
  let telling = 0
  const agree = fc.asyncProperty(criteria, options.map(plain), async (criteria, options) => {
    const expected = items.filter((item) => criteria.length === 0 || criteria.some((one) => meets(one, item)))
    if (expected.length > 0 && expected.length < items.length) telling++
    for (const db of [files, ...stores]) expect(await db.findItems('T', criteria)).toEqual(expected)
    const window = await files.findItems('T', criteria, options)
    for (const db of stores) expect(await db.findItems('T', criteria, options)).toEqual(window)
  })
  await fc.assert(agree, { seed: SEED, numRuns: 400 })
  expect(telling).toBeGreaterThan(200)

  const iterates = fc.asyncProperty(criteria, sort.map(plain), async (criteria, sort) => {
    const expected = localIds(await files.findItems('T', criteria, { sort }))
    for (const db of [files, ...stores]) {
      expect((await blocksOf(db, 'T', { criteria, sort, limit: 13 })).flat()).toEqual(expected)
    }
  })
  await fc.assert(iterates, { seed: SEED, numRuns: 50 })
})

test('random writes give the same answers on both engines, and the change log follows the flags', async () => {
  const [files, sqlite] = ['files', 'sqlite'].map((storageType) => instance({ ...newPath(), storageType }))
  const collection = (await sqlite.store()).collection('T')
  const id = fc.constantFrom(...'abcdefgh')
  const item = fc.record({
    localId: id,
    remoteId: fc.option(id, { freq: 3 }),
    flags: fc.record({ toBeSynchronised: fc.boolean() }),
    padding: fc.constantFrom('', 'x'.repeat(6000)),
  })
  const call = fc.oneof(
    { weight: 3, arbitrary: fc.tuple(fc.constant('addItem'), item, fc.boolean()) },
    fc.tuple(fc.constantFrom('removeItem', 'getItem'), id),
  )
  for (const [step, [method, ...args]] of plain(fc.sample(call, { seed: SEED, numRuns: 400 })).entries()) {
    expect(await sqlite[method]('T', ...args)).toEqual(await files[method]('T', ...args))
    const all = await files.findItems('T')
    expect(await sqlite.findItems('T')).toEqual(all)
    if (step % 7 > 0) continue
    const logged = (await collection.pending())
      .filter((change) => change.operation !== 'remove')
      .map((change) => change.id)
    expect(logged.sort()).toEqual(localIds(all.filter((one) => one.flags.toBeSynchronised)))
  }
})
