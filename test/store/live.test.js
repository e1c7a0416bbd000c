import { firstValueFrom, from, lastValueFrom, map, toArray } from 'rxjs'
import { derived, get } from 'svelte/store'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { ids, newCollection, newStore } from '../support/stores.js'

function record(source) {
  const values = []
  onTestFinished(source.subscribe((value) => values.push(value)))
  const reaches = (count) =>
    vi.waitFor(() => expect(values.length).toBeGreaterThanOrEqual(count), { timeout: 60_000, interval: 5 })
  return Object.assign(() => values, { reaches })
}

/** Resolves once every refresh that is due has been delivered: theirs were scheduled first. */
async function settled(store) {
  const probe = record(store.collection('probe').watch())
  await probe.reaches(1)
  await store.collection('probe').insert({})
  await probe.reaches(2)
}

describe('watch', () => {
  test('gives the current result, then one for each commit that changes it', async () => {
    const items = await newCollection({ indexes: ['n'] }, [{ _id: 'a', n: 1 }])
    const results = record(items.watch({ n: { $gt: 0 } }, { sort: { n: -1 } }))
    const steps = [
      () => items.insert({ _id: 'b', n: 2 }),
      () => items.update('a', { $inc: { n: 5 } }),
      () => items.put({ _id: 'b', n: 0 }),
      () => items.insertMany(Array.from({ length: 150 }, (_, n) => ({ _id: `m${n}`, n: n === 149 ? [1] : 0 }))),
      () => items.removeMany({}),
    ]
    await results.reaches(1)
    for (const [index, step] of steps.entries()) await step().then(() => results.reaches(index + 2))
    expect(results().map(ids)).toEqual([['a'], ['b', 'a'], ['a', 'b'], ['a'], ['a', 'm149'], []])
  })

  test('says nothing for rollbacks, failures, unrelated writes and writes that change nothing it shows', async () => {
    const store = await newStore()
    const items = store.collection('items')
    await items.insert({ _id: 'a', shown: true })
    const results = record(items.watch({ shown: true }, { fields: ['shown'] }))
    await results.reaches(1)
    await store
      .transaction((tx) =>
        tx
          .collection('items')
          .removeMany({})
          .then(() => Promise.reject()),
      )
      .catch(() => {})
    await items.insertMany([{ shown: true }, { _id: 'a' }]).catch(() => {})
    await items.insert({ shown: false })
    await items.put({ _id: 'a', shown: true, hidden: 1 })
    await items.acknowledge(await items.pending())
    await store.collection('other').insert({ shown: true })
    await settled(store)
    expect(results()).toEqual([[{ _id: 'a', shown: true }]])
  })

  test('coalesces a burst, and keeps unchanged documents identical', async () => {
    const store = await newStore()
    const items = store.collection('items')
    await items.insertMany([
      { _id: 'a', deep: { n: 1 } },
      { _id: 'b', n: 0 },
    ])
    const results = record(items.watch())
    await results.reaches(1)
    await Promise.all(
      Array.from({ length: 20 }, () =>
        store.transaction((tx) => tx.collection('items').update('b', { $inc: { n: 1 } })),
      ),
    )
    await settled(store)
    const [first, second] = results()
    expect([results().length, second[1].n]).toEqual([2, 20])
    expect([second[0] === first[0], second[1] === first[1]]).toEqual([true, false])
  })

  test('refills a limit, and follows an offset when a document before it goes', async () => {
    const items = await newCollection(
      {},
      [...'abcd'].map((_id) => ({ _id })),
    )
    const [limited, offset] = [record(items.watch({}, { limit: 2 })), record(items.watch({}, { offset: 2, limit: 1 }))]
    await offset.reaches(1)
    await items.remove('a')
    await Promise.all([limited.reaches(2), offset.reaches(2)])
    expect([ids(limited()[1]), ids(offset()[1])]).toEqual([['b', 'c'], ['d']])
  })

  test('follows named values through arrays, missing fields and removals, whatever else is watched', async () => {
    const store = await newStore()
    const items = store.collection('items')
    const filters = [
      { k: 1 },
      { k: null },
      { k: { $in: ['a', true] } },
      { 'o.k': 1 },
      { n: { $gt: 0 }, k: 1 },
      { k: [1] },
    ]
    const results = filters.map((filter) => record(items.watch(filter)))
    // One that shares a value and a path with the others, and goes.
    const stop = items.watch({ k: 1 }).subscribe(() => {})
    await settled(store)
    stop()
    for (const write of [
      () => items.put({ _id: 'a', k: 1 }),
      () => items.put({ _id: 'b', k: [0, 'a'], o: [{ k: 2 }, { k: [1] }] }),
      () => items.put({ _id: 'c' }),
      () => items.put({ _id: 'a', k: 1, n: 1 }),
      () => items.put({ _id: 'a', k: true }),
      () => items.put({ _id: 'c', k: [1] }),
      () => items.remove('b'),
    ]) {
      await write()
      await settled(store)
      expect(results.map((values) => values().at(-1))).toEqual(await Promise.all(filters.map((one) => items.find(one))))
    }
  })

  test('sees a document leave while the query that brings it in is running', async () => {
    const store = await newStore()
    const items = store.collection('items')
    const query = items.watch({ k: 1 })
    const results = record(query)
    await results.reaches(1)
    await items.put({ _id: 'a', k: 1 })
    // This timer follows that of the query.
    await new Promise((resolve) => setTimeout(() => resolve(items.put({ _id: 'a', k: 2 }))))
    await results.reaches(3)
    expect(results().map(ids)).toEqual([[], ['a'], []])
  })

  test('stops at unsubscribe, and starts afresh with the next subscriber', async () => {
    const store = await newStore()
    const query = store.collection('items').watch()
    const early = vi.fn()
    query.subscribe(early)()
    await store.collection('items').insert({ _id: 'a' })
    const late = record(query)
    await settled(store)
    expect([early.mock.calls, late()]).toEqual([[], [[{ _id: 'a' }]]])
  })

  test('is a Svelte store, and an observable for RxJS that completes when the store closes', async () => {
    const store = await newStore()
    const items = store.collection('items')
    const query = items.watch()
    const count = derived(query, (documents) => documents?.length)
    const [counts, all] = [record(count), lastValueFrom(from(query).pipe(map(ids), toArray()))]
    expect(await firstValueFrom(from(query))).toEqual([])
    await items.insert({ _id: 'a' })
    await counts.reaches(3)
    expect([counts(), get(query)]).toEqual([[undefined, 0, 1], [{ _id: 'a' }]])
    await store.close()
    expect(await all).toEqual([[], ['a']])
    await expect(firstValueFrom(from(items.watch()))).rejects.toMatchObject({ code: 'STORE_CLOSED' })
  })

  test('refuses a bad filter at once', async () => {
    const items = await newCollection()
    expect(() => items.watch({ a: { $no: 1 } })).toThrow(expect.objectContaining({ code: 'INVALID_FILTER' }))
  })
})

describe('changes', () => {
  test('reports each commit by id, and only what was committed', async () => {
    const store = await newStore()
    const items = store.collection('items')
    const feed = record(items.changes())
    await items.insertMany([{ _id: 'a' }, { _id: 'b' }])
    await items.remove('missing')
    await store.transaction(async (tx) => {
      await tx.collection('items').update('a', { $set: { n: 1 } }, { track: false })
      await tx
        .collection('items')
        .insertMany([{ _id: 'undone' }, { _id: 'a' }])
        .catch(() => {})
      await tx.collection('items').put({ _id: 'b' })
      await tx.collection('items').remove('b')
      await tx.collection('other').insert({})
      expect(feed().length).toBe(1)
    })
    await store
      .transaction((tx) =>
        tx
          .collection('items')
          .insert({})
          .then(() => Promise.reject()),
      )
      .catch(() => {})
    expect(feed()).toEqual([
      { written: ['a', 'b'], removed: [], complete: true },
      { written: ['a'], removed: ['b'], complete: true },
    ])
  })

  test('says when a commit is too large to list, and watch still follows it', async () => {
    const store = await newStore()
    const items = store.collection('items')
    const [feed, results] = [record(items.changes()), record(items.watch({ last: true }))]
    await results.reaches(1)
    await store.transaction(async (tx) => {
      await tx.collection('items').insertMany(Array(10_000).fill({}))
      await tx.collection('items').insert({ _id: 'last', last: true })
    })
    await results.reaches(2)
    expect([feed().map((change) => change.complete), ids(results()[1])]).toEqual([[false], ['last']])
  })
})
