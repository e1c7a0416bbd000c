import { basename, dirname } from 'node:path'
import { openStore } from 'haversack'
import { expect, test } from 'vitest'
import { addAll, instance, newPath } from './support.js'

const record = (localId, toBeSynchronised = false) => ({
  localId,
  remoteId: `R${localId}`,
  entity: { name: 'private' },
  flags: { toBeSynchronised },
})
const idsOnly = (id) => ({ _id: id, localId: id, remoteId: `R${id}` })

/** One run of an app. */
async function run(place, work) {
  const db = instance(place)
  await work(db)
  await db.close()
}

async function withCollection({ path }, work) {
  const store = await openStore({ directory: dirname(path), name: basename(path) })
  return work(store.collection('T'), store).finally(() => store.close())
}

const removalsIn = async (place) =>
  (await withCollection(place, (collection) => collection.pending()))
    .filter(({ operation }) => operation === 'remove')
    .map(({ doc }) => doc)

test('the calls of the thesis leave nothing of a removed record in the log', async () => {
  const place = newPath()
  await run(place, async (db) => {
    await addAll(db, 'T', [record('a'), record('b', true), record('c'), record('d')])
    await db.addItem('T', record('c', true), true)
    for (const id of ['a', 'Rb']) expect(await db.removeItem('T', id)).toBe(true)
    await db.transaction((tx) => tx.deleteItem('T', 'c'))
  })
  await run(place, (db) => db.removeItem('T', 'd'))
  expect(await withCollection(place, (collection) => collection.pending())).toEqual([])
})

test('once the app has had the store, removals are logged with their ids, in later runs too', async () => {
  const place = newPath()
  await run(place, async (db) => {
    expect(await (await db.store()).collection('T').pending()).toEqual([])
    await addAll(db, 'T', [record('a'), record('b')])
  })
  await run(place, (db) => db.removeItem('T', 'a'))
  await run(place, (db) => db.transaction((tx) => tx.removeItem('T', 'b')))
  expect(await removalsIn(place)).toEqual([idsOnly('a'), idsOnly('b')])
})

test('store() does not wait for a transaction, and counts within it', async () => {
  const place = newPath()
  await run(place, async (db) => {
    await addAll(db, 'T', [record('a'), record('b')])
    await db.transaction((tx) => db.store().then(() => tx.removeItem('T', 'a')))
  })
  await run(place, (db) => db.removeItem('T', 'b'))
  expect(await removalsIn(place)).toEqual([idsOnly('a'), idsOnly('b')])
})

test('a table whose changes have been listed logs whole removals, and loses none when it has been empty', async () => {
  const place = newPath()
  await run(place, (db) => db.addItem('T', record('a', true)))
  await withCollection(place, async (collection) => collection.acknowledge(await collection.pending()))
  await run(place, (db) => db.removeItem('T', 'a'))
  await run(place, (db) => db.addItem('T', record('b')).then(() => db.removeItem('T', 'b')))
  expect(await removalsIn(place)).toEqual([{ _id: 'a', ...record('a') }, idsOnly('b')])
})

test('the removal of a record whose insert was listed is listed, acknowledged or not', async () => {
  const place = newPath()
  await run(place, async (db) => {
    await db.addItem('T', record('a', true))
    await (await db.store()).collection('T').pending()
    await db.removeItem('T', 'a')
  })
  expect(await removalsIn(place)).toMatchObject([{ _id: 'a' }])
})

test('removals that were logged for no reader lose their content', async () => {
  const place = newPath()
  await run(place, (db) => addAll(db, 'T', [record('old'), record('new')]))
  await withCollection(place, (collection) => collection.remove('old'))
  await run(place, (db) => db.removeItem('T', 'new'))
  expect(await removalsIn(place)).toEqual([idsOnly('old')])
})

test('they lose it also when the first removal of a run is rolled back', async () => {
  const place = newPath()
  await run(place, (db) => addAll(db, 'T', [record('old'), record('new')]))
  await withCollection(place, (collection) => collection.remove('old'))
  await run(place, async (db) => {
    const undone = db.transaction((tx) => tx.removeItem('T', 'new').then(() => Promise.reject(new Error('undo'))))
    await Promise.all([expect(undone).rejects.toThrow('undo'), db.removeItem('T', 'new')])
  })
  expect(await removalsIn(place)).toEqual([idsOnly('old')])
})
