import { beforeEach, expect, test, vi } from 'vitest'
import { FLOOR_SETTINGS } from '../../bench/store-engines.js'
import { nodeDriver } from '../../src/sql/node/driver.ts'
import { pacer } from '../../src/sql/node/pacer.ts'
import { newPlace } from '../support/stores.js'

// A pause for the event loop sends a read the longer way, and when one falls depends on the machine.
beforeEach(() => void vi.spyOn(pacer, 'pause').mockReturnValue(undefined))

/** A store whose driver lists the calls it gets. */
async function observedStore(collections) {
  const { open, location } = await newPlace()
  const real = nodeDriver(location.directory)
  const calls = []
  let connection
  const observe =
    (target, method) =>
    (...parameters) => {
      calls.push({ method, statement: parameters[0] })
      return target[method](...parameters)
    }
  const acquire = async (name) => {
    const file = await real.acquire(name)
    const connect = async (key) => {
      connection = await file.connect(key)
      return new Proxy(connection, { get: (target, method) => target[method] && observe(target, method) })
    }
    return { ...file, connect }
  }
  const store = await open({ collections, driver: { ...real, acquire } })
  return {
    store,
    calls,
    value: async (sql) => (await connection.query({ sql, params: [], column: 'v' }))[0],
    plan: ({ sql, params }) => connection.query({ sql: `EXPLAIN QUERY PLAN ${sql}`, params, column: 'detail' }),
  }
}

test('a get, a find or a simple write is one round trip', async () => {
  const { store, calls } = await observedStore({ items: { indexes: ['n'], search: ['text'] } })
  const items = store.collection('items')
  for (const call of [
    () => items.insert({ _id: 'a', n: 1, text: 'one' }),
    () => items.insertMany(Array(200).fill({ n: 2 })),
    () => items.put({ _id: 'b' }),
    () => items.get('a'),
    () => items.find({ n: 2 }),
    () => items.find({ text: 'one' }, { sort: { n: -1 }, limit: 5 }),
    () => items.count({ text: 'one' }),
    () => items.search('one'),
    () => items.pending(),
    () => items.remove('a'),
    () => store.collection('new').insert({}),
  ]) {
    calls.length = 0
    await call()
    expect(calls.length, String(call)).toBe(1)
  }
})

test('inserts that wait together, like any number in one call, are one statement', async () => {
  const { store, calls } = await observedStore({ items: { indexes: ['n'] } })
  const items = store.collection('items')
  const documents = Array(1000).fill({ n: 1 })
  calls.length = 0
  await Promise.all(documents.map((document) => items.insert(document)))
  await items.insertMany(documents)
  expect(calls.map(({ statement }) => statement.length)).toEqual([1, 1])
  expect(await items.count()).toBe(2000)
})

test('a get or an indexed find needs no turn, unless a write is ahead of it', async () => {
  const { store, calls } = await observedStore({ items: { indexes: ['n'] } })
  const items = store.collection('items')
  const reads = () => [items.get('a'), items.find({ n: 1 })]
  calls.length = 0
  await Promise.all([...reads(), items.insert({ _id: 'a', n: 1 }), ...reads()])
  expect(calls.map(({ method }) => method)).toEqual(['queryNow', 'queryNow', 'batch', 'query', 'query'])
})

test('untracked documents are not left for each count of what is pending to look through', async () => {
  const { store, value } = await observedStore({ items: {} })
  await store.collection('items').insertMany(Array(150).fill({}), { track: false })
  expect(await value('SELECT swept AS v FROM hv_collections')).toBe(150)
})

test("the benchmark's hand-written SQL has the settings of a store", async () => {
  const { value } = await observedStore({})
  const numbers = { memory: 2, full: 2, on: 1 }
  for (const [name, setting] of Object.entries(FLOOR_SETTINGS)) {
    expect(await value(`PRAGMA ${name}`), name).toBe(numbers[setting] ?? setting)
  }
})

test('a later page starts from its position in the index, not from the start of a range or of a tie', async () => {
  const { store, calls, plan } = await observedStore({ items: { indexes: ['n'] } })
  const items = store.collection('items')
  await items.insertMany(Array(5).fill({ n: 1 }))
  for (const n of [1, -1]) {
    const query = [{ n: { $gt: 0, $lt: 9 } }, { sort: { n }, limit: 1 }]
    const { next } = await items.page(...query)
    await items.page(query[0], { ...query[1], after: next })
    const steps = (await plan(calls.at(-1).statement)).filter((step) => step.includes('docs_items'))
    expect(steps[0]).toMatch(/^SEARCH .*\(k_n=\? AND id>\?\)$/)
    for (const step of steps) expect(step).toMatch(/^SEARCH .*by__k_n/)
  }
})

test('iterate reads on past the ids that one pass lists, when no index gives the order', async () => {
  const items = (await (await newPlace()).open()).collection('items')
  const count = 51_000
  await items.insertMany(Array.from({ length: count }, (_, n) => ({ n: (n * 7919) % count })))
  let expected = 0
  for await (const { n } of items.iterate({}, { sort: { n: 1 } })) if (n === expected) expected++
  expect(expected).toBe(count)
})
