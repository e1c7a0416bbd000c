import fc from 'fast-check'
import { Query } from 'mingo'
import { expect, test } from 'vitest'
import { matches } from '../../src/query/match.ts'
import { compareStrings, compareValues, parseSort, positionOf } from '../../src/query/order.ts'
import { parseFilter } from '../../src/query/parse-filter.ts'
import { tame, wild } from '../support/arbitraries.js'
import { ids, newStore } from '../support/stores.js'

const SEED = 20261

/** The same documents in a collection with indexes and one without. They get there by way of other contents. */
async function twins({ document, paths }, compound) {
  const sample = (seed) =>
    fc
      .sample(document, { seed, numRuns: 80 })
      .map((body, n) => ({ _id: String((n * 37) % 80).padStart(2, '0'), ...body }))
  const store = await newStore({ collections: { indexed: { indexes: [...paths, ...compound] }, plain: {} } })
  const collections = [store.collection('indexed'), store.collection('plain')]
  for (const collection of collections) {
    await collection.insertMany(sample(SEED + 1))
    await collection.removeMany({ _id: { $gt: '60' } })
    await collection.putMany(sample(SEED))
  }
  expect(await store.check()).toEqual([])
  return { collections, documents: sample(SEED).sort((a, b) => compareStrings(a._id, b._id)) }
}

test('random filters give the same result with indexes, without them, and in mingo', async () => {
  const { collections, documents } = await twins(tame, [['b', 'a']])
  let selective = 0
  const property = fc.asyncProperty(tame.filter, async (filter) => {
    const oracle = new Query(filter)
    const expected = ids(documents.filter((document) => oracle.test(document)))
    if (expected.length > 0 && expected.length < documents.length) selective++
    for (const collection of collections) {
      expect(ids(await collection.find(filter))).toEqual(expected)
      expect(await collection.count(filter)).toBe(expected.length)
    }
  })
  await fc.assert(property, { seed: SEED, numRuns: 600 })
  expect(selective).toBeGreaterThan(300)
})

test('on any shape of document, filters, sorts and pages agree with the matcher', async () => {
  const { collections, documents } = await twins(wild, [
    ['c', 'b'],
    ['c', 'a'],
  ])
  const sortKey = fc.tuple(fc.constantFrom('b', 'c', 'b', 'c', '_id', ...wild.paths), fc.constantFrom(1, -1))
  const sorts = fc.array(sortKey, { maxLength: 2 }).map(Object.fromEntries)
  const filters = fc.oneof({ arbitrary: wild.filter, weight: 4 }, fc.constantFrom({}, { c: 1 }, { b: { $gte: 0 } }))
  const property = fc.asyncProperty(filters, sorts, fc.integer({ min: 9, max: 30 }), async (filter, sort, limit) => {
    const [tree, order] = [parseFilter(filter), parseSort(sort)]
    const compare = (...pair) => {
      const [a, b] = pair.map((document) => positionOf(document, order))
      const signs = order.keys.map((key, n) => compareValues(a.values[n], b.values[n]) * (key.descending ? -1 : 1))
      return signs.find(Boolean) ?? compareStrings(a.id, b.id) * (order.idDescending ? -1 : 1)
    }
    const expected = ids(documents.filter((document) => matches(tree, document)).sort(compare))
    for (const collection of collections) {
      expect(await collection.count(filter)).toBe(expected.length)
      expect(ids(await collection.find(filter, { sort, limit, offset: 3 }))).toEqual(expected.slice(3, 3 + limit))
      const paged = []
      let page
      do {
        page = await collection.page(filter, { sort, limit, after: page?.next })
        paged.push(...ids(page.docs))
      } while (page.next)
      expect(paged).toEqual(expected)
    }
  })
  await fc.assert(property, { seed: SEED, numRuns: 400 })
})
