import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { expectError, ids, newCollection, newPlace, newStore, sleep } from '../support/stores.js'

describe('transactions', () => {
  test('commit across collections, read their own writes and give their result', async () => {
    const store = await newStore()
    const result = await store.transaction(async (tx) => {
      await Promise.all([tx.collection('a').insert({ _id: '1' }), tx.collection('b').insert({ _id: '2' })])
      return tx.collection('a').count()
    })
    expect([result, await store.collection('a').count(), await store.collection('b').count()]).toEqual([1, 1, 1])
  })

  test('leave nothing when they throw, not even the collection', async () => {
    const store = await newStore({ collections: { a: { indexes: ['v'] } } })
    const failure = new Error('mine')
    const work = store.transaction(async (tx) => {
      await tx.collection('a').insert({ v: [1] })
      await tx.collection('new').insert({})
      expect(await tx.collection('a').count({ v: 1 })).toBe(1)
      throw failure
    })
    const later = store.collection('new').insert({ _id: 'later' })
    await expect(work).rejects.toBe(failure)
    await later
    expect([await store.collection('a').pending(), await store.collection('a').count({ v: 1 })]).toEqual([[], 0])
    expect(ids(await store.collection('new').find())).toEqual(['later'])
  })

  test('are isolated from calls made outside, which wait', async () => {
    const store = await newStore()
    const items = store.collection('items')
    let outside
    const work = store.transaction(async (tx) => {
      await tx.collection('items').insert({ _id: 'inside' })
      outside = Promise.all([items.count(), items.insert({ _id: 'outside' })])
      await sleep(20)
      expect(ids(await tx.collection('items').find())).toEqual(['inside'])
      throw new Error('undo')
    })
    await expect(work).rejects.toThrow('undo')
    expect((await outside)[0]).toBe(0)
    expect(ids(await items.find())).toEqual(['outside'])
  })

  test('go on after a failed call, which leaves nothing of its own', async () => {
    const store = await newStore()
    await store.transaction(async (tx) => {
      const items = tx.collection('items')
      await items.insert({ _id: 'a', n: 1 })
      await expectError(items.insertMany([{ _id: 'b' }, { _id: 'a' }]), 'DUPLICATE_ID', '"a"')
      await items.insertMany([...Array(600).fill({ n: 1 }), { _id: 'z', n: 'text' }])
      await expectError(items.updateMany({}, { $inc: { n: 1 } }), 'INVALID_UPDATE')
    })
    expect([await store.collection('items').get('b'), await store.collection('items').count({ n: 1 })]).toEqual([
      undefined,
      601,
    ])
  })

  test('take in calls that nobody awaited, and fail with them', async () => {
    const store = await newStore()
    await store.transaction((tx) => void tx.collection('items').insert({ _id: 'a' }))
    const failing = store.transaction((tx) => {
      tx.collection('items').insert({ _id: 'b' })
      tx.collection('items')
        .insert({ _id: 'a' })
        .catch(() => {})
    })
    await expectError(failing, 'DUPLICATE_ID')
    expect(ids(await store.collection('items').find())).toEqual(['a'])
  })

  test('refuse calls once they have ended', async () => {
    const store = await newStore()
    const leaked = await store.transaction((tx) => tx.collection('items'))
    await expectError(leaked.insert({}), 'TRANSACTION_CLOSED')
    await expectError(leaked.find(), 'TRANSACTION_CLOSED')
  })

  test.each([
    ['writing', (store) => store.collection('items').insert({})],
    ['reading', (store) => store.collection('items').find()],
    ['nesting', (store) => store.transaction(() => {})],
    ['closing', (store) => store.close()],
  ])('reject instead of hanging on %s through the outer store', async (_, mistake) => {
    const store = await newStore({ busyTimeout: 200 })
    const work = store.transaction(async (tx) => {
      await tx.collection('items').insert({})
      await mistake(store)
    })
    await expectError(work, 'TRANSACTION_BLOCKED', 'use tx.collection')
    expect(await store.collection('items').count()).toBe(0)
  })
})

describe('calls made without waiting', () => {
  test('run in order', async () => {
    const items = await newCollection()
    const calls = [
      items.get('a'),
      items.insert({ _id: 'a', n: 1 }),
      items.find(),
      items.update('a', { $inc: { n: 1 } }),
    ]
    calls.push(items.get('a'), items.remove('a'), items.count())
    const [one, two] = [1, 2].map((n) => ({ _id: 'a', n }))
    expect(await Promise.all(calls)).toEqual([undefined, one, [one], two, two, true, 0])
  })

  test.each([
    ['inserts', () => []],
    [
      'inserts and updates',
      (items) => [items.update('n1', { $set: { seen: true } }), items.update('n2', { $push: { _id: 1 } })],
    ],
  ])('fail alone among %s', async (_, more) => {
    const items = await newCollection()
    const calls = Array.from({ length: 40 }, (_, n) => items.insert({ _id: `n${n % 13 === 12 ? 0 : n}` }))
    const outcomes = await Promise.allSettled([...calls, ...more(items)])
    const failed = outcomes.flatMap((outcome, n) => (outcome.status === 'rejected' ? n : []))
    expect(failed).toEqual(outcomes.length > 40 ? [12, 25, 38, 41] : [12, 25, 38])
    expect([await items.count(), await items.count({ seen: true })]).toEqual([37, outcomes.length > 40 ? 1 : 0])
  })
})

describe('migrations', () => {
  async function storeAtVersionOne(collections = { items: {} }) {
    const place = await newPlace()
    const store = await place.open({ collections })
    await store.collection('items').insertMany([
      { _id: 'a', mail: 'same', code: 1 },
      { _id: 'b', mail: 'same', code: 2 },
    ])
    await store.close()
    return place
  }
  const push = (step) => (tx) => tx.collection('items').updateMany({}, { $push: { steps: step } })

  test('run once each, in order, from the stored version', async () => {
    const { open } = await storeAtVersionOne()
    await (await open({ version: 2, migrations: { 2: push(2) } })).close()
    const store = await open({ version: 11, migrations: { 10: push(10), 2: push(2), 3: push(3) } })
    expect([(await store.collection('items').get('a')).steps, (await store.info()).version]).toEqual([[2, 3, 10], 11])
  })

  test('do not run on a new store', async () => {
    const store = await newStore({ version: 2, migrations: { 2: (tx) => tx.collection('items').insert({}) } })
    expect(await store.info()).toMatchObject({ version: 2, collections: [] })
  })

  test('all fail together, with the change of indexes', async () => {
    const { open } = await storeAtVersionOne({ items: { indexes: ['code'] } })
    const cause = new Error('no good')
    const migrations = { 2: push(2), 3: () => Promise.reject(cause) }
    const error = await expectError(
      open({ version: 3, migrations, collections: { items: {} } }),
      'MIGRATION_FAILED',
      'version 3',
    )
    expect(error.cause).toBe(cause)
    const store = await open()
    expect(await store.info()).toMatchObject({ version: 1, collections: [{ indexes: [{ fields: ['code'] }] }] })
    expect(await store.collection('items').count({ steps: 2 })).toBe(0)
  })

  test('run between the old unique indexes and the new, and before the schema applies', async () => {
    const { open } = await storeAtVersionOne({ items: { indexes: [{ fields: ['code'], unique: true }] } })
    const store = await open({
      version: 2,
      collections: { items: { indexes: [{ fields: ['mail'], unique: true }], schema: z.object({ mail: z.email() }) } },
      migrations: {
        async 2(tx) {
          await tx.collection('items').updateMany({}, { $set: { code: 0 } })
          await tx.collection('items').updateMany({}, ({ _id }) => ({ mail: `${_id}@example.com` }))
        },
      },
    })
    await expectError(store.collection('items').insert({ mail: 'a@example.com' }), 'UNIQUE_VIOLATION')
  })

  test('older code is refused, also when it names no version', async () => {
    const { open } = await newPlace()
    await (await open({ version: 3 })).close()
    await expectError(open({ version: 2 }), 'NEWER_VERSION', 'at version 3')
    await expectError(open({ collections: { items: {} } }), 'NEWER_VERSION')
    await expectError(open({ version: 3, migrations: { 4: push(4) } }), 'INVALID_ARGUMENT', 'never run')
    expect(await (await open()).info()).toMatchObject({ version: 3, collections: [] })
  })
})
