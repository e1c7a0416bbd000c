import fc from 'fast-check'
import { expect, test } from 'vitest'
import { expectError, newCollection, newPlace, newStore } from '../support/stores.js'

const summary = async (items, options) =>
  (await items.pending(options)).map(({ operation, id }) => `${operation} ${id}`)

async function synced(documents) {
  const items = await newCollection({}, documents)
  await items.acknowledge(await items.pending())
  return items
}

test('lists one change for each document, oldest first, with tombstones', async () => {
  const items = await synced([{ _id: 'a' }, { _id: 'b', last: 'words' }])
  await items.insert({ _id: 'z' })
  await items.remove('b')
  await items.insert({ _id: 'c' })
  for (let n = 0; n < 5; n++) await items.update('a', { $set: { n } })
  expect(await items.pending()).toMatchObject([
    { collection: 'items', id: 'z', operation: 'insert', doc: { _id: 'z' } },
    { id: 'b', operation: 'remove', doc: { _id: 'b', last: 'words' } },
    { id: 'c', operation: 'insert' },
    { id: 'a', operation: 'update', doc: { n: 4 } },
  ])
  expect(await items.acknowledge(await items.pending({ limit: 3 }))).toBe(3)
  expect(await summary(items)).toEqual(['update a'])
})

test('a removal is listed if the insert was, and leaves nothing otherwise', async () => {
  const items = await newCollection({}, [{ _id: 'listed' }])
  await items.pending()
  await items.insert({ _id: 'unseen' })
  await items.updateMany({}, { $set: { n: 1 } })
  expect(await summary(items, { limit: 1 })).toEqual(['insert unseen'])
  await items.insert({ _id: 'fresh' })
  await items.remove('unseen')
  await items.removeMany({})
  const pending = await items.pending()
  expect(pending.map(({ operation, doc }) => [operation, doc])).toEqual([
    ['remove', { _id: 'unseen', n: 1 }],
    ['remove', { _id: 'listed', n: 1 }],
  ])
  expect([await items.acknowledge(pending), await items.pending()]).toEqual([2, []])
})

test('what happens during a push stays pending', async () => {
  const items = await newCollection({}, [{ _id: 'edited' }, { _id: 'removed' }, { _id: 'back' }, { _id: 'quiet' }])
  const pushed = await items.pending()
  await items.update('edited', { $set: { n: 1 } })
  await items.removeMany({ _id: { $in: ['removed', 'back'] } })
  await items.insert({ _id: 'back' })
  expect(await items.acknowledge(pushed)).toBe(1)
  expect(await items.acknowledge(pushed)).toBe(0)
  expect(await summary(items)).toEqual(['update edited', 'remove removed', 'update back'])
})

test('untracked writes add nothing, and do not drop an earlier edit', async () => {
  const items = await synced([{ _id: 'edited' }, { _id: 'restored' }, { _id: 'evicted' }])
  const untracked = { track: false }
  await items.updateMany({}, { $set: { mine: true } })
  await items.remove('restored')
  await items.insertMany([{ _id: 'pulled' }, { _id: 'restored' }], untracked)
  await items.put({ _id: 'pulled', n: 1 }, untracked)
  await items.update('edited', { $set: { seen: true } }, untracked)
  await items.remove('evicted', untracked)
  expect(await summary(items)).toEqual(['update edited'])
  await items.remove('pulled')
  expect(await summary(items)).toEqual(['update edited', 'remove pulled'])
})

test('an update that changes nothing is no change', async () => {
  const items = await synced([{ _id: 'a', n: 1 }])
  await items.update('a', { $set: { n: 1 } })
  expect([await items.updateMany({}, { $set: { n: 1 } }), await items.pending()]).toEqual([1, []])
})

test('the log survives reopening, and the file does not grow with edits of one document', async () => {
  const { open } = await newPlace()
  const sizeAfter = async (edits) => {
    const store = await open()
    await store.collection('items').put({ _id: 'a', n: 0 })
    await store.collection('items').pending()
    await Promise.all(Array.from({ length: edits }, () => store.collection('items').update('a', { $inc: { n: 1 } })))
    await store.close()
    const reopened = await open()
    expect(await summary(reopened.collection('items'))).toEqual(['insert a'])
    return reopened.info().then(async ({ size }) => (await reopened.close()) ?? size)
  }
  const size = await sizeAfter(1)
  expect(await sizeAfter(500)).toBe(size)
})

test("acknowledge takes only this collection's changes", async () => {
  const store = await newStore()
  await Promise.all(['a', 'b'].map((name) => store.collection(name).insert({ _id: 'same' })))
  await expectError(store.collection('a').acknowledge(await store.collection('b').pending()), 'INVALID_ARGUMENT')
  await expectError(store.collection('a').acknowledge(['same']), 'INVALID_ARGUMENT')
  expect(await summary(store.collection('a'))).toEqual(['insert same'])
})

test('a server that applies what is pending ends with the same documents, however edits, pushes and lost answers interleave', async () => {
  const store = await newStore()
  const step = fc.tuple(fc.constantFrom('put', 'put', 'remove', 'remove', 'send', 'confirm', 'lose', 'look'), fc.nat(2))
  let run = 0
  const property = fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), async (steps) => {
    const name = `run${run++}`
    await store.transaction(async (tx) => {
      const items = tx.collection(name)
      const server = new Map()
      let sent = []
      const confirm = () => items.acknowledge(sent.splice(0))
      const send = async (limit) => {
        await confirm()
        sent = await items.pending({ limit })
        for (const { id, operation, doc } of sent) operation === 'remove' ? server.delete(id) : server.set(id, doc)
        return sent.length
      }
      for (const [n, [action, target]] of steps.entries()) {
        if (action === 'put') await items.put({ _id: `d${target}`, n })
        else if (action === 'remove') await items.remove(`d${target}`)
        else if (action === 'lose') sent = []
        else if (action === 'send') await send(target + 1)
        else await (action === 'look' ? items.pending({ limit: target + 1 }) : confirm())
      }
      while (await send(2));
      expect([...server.keys()].sort().map((id) => server.get(id))).toEqual(await items.find())
    })
  })
  await fc.assert(property, { seed: 2, numRuns: 100 })
  expect((await store.info()).collections.filter((collection) => collection.pending > 0)).toEqual([])
})
