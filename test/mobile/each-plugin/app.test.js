import { expect, test } from 'vitest'
import { crossings } from '#platform'
import { expectError, ids } from '../../support/stores.js'
import { launch, save } from './helpers.js'

test('a store is open once in an app, however many drivers it makes', async () => {
  const { open, plugin, createDriver } = await launch()
  const outcomes = await Promise.allSettled([open(), open({ driver: createDriver({ plugin }) })])
  expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(['STORE_LOCKED', undefined])
  const store = outcomes.find(({ value }) => value).value
  await store.collection('items').insert({ _id: 'kept' })
  await store.close()
  expect(ids(await (await open()).collection('items').find())).toEqual(['kept'])
})

test('several stores open at the same moment', async () => {
  const { open, driver, listStores } = await launch()
  const names = ['a', 'b', 'c']
  await Promise.all(names.map((name) => save(open, { name })))
  expect(await listStores({ driver })).toEqual(names)
})

test('a reload in mid-transaction commits nothing, and leaves the store usable', async () => {
  const before = await launch()
  const store = await before.abandoned()
  await store.collection('items').insert({ _id: 'kept' })
  await new Promise((reached) => {
    store.transaction(async (tx) => {
      await tx.collection('items').insertMany([{ _id: 'half' }, { _id: 'done' }])
      await new Promise(() => reached())
    })
  })

  const after = await (await launch(before.phone)).open()
  await after.collection('items').insert({ _id: 'later' })
  expect(ids(await after.collection('items').find())).toEqual(['kept', 'later'])
  expect(await after.check()).toEqual([])
})

test('each simple call crosses the bridge as often as the manual says', async () => {
  const { phone, open } = await launch()
  const items = (await open({ collections: { items: { indexes: ['n'] } } })).collection('items')
  const calls = {
    insert: (id) => items.insert({ _id: id, n: 1 }),
    put: (id) => items.put({ _id: id, n: 2 }),
    get: (id) => items.get(id),
    find: () => items.find({ n: 2 }),
    remove: (id) => items.remove(id),
  }
  const counts = {}
  // The first round prepares the statements.
  for (const id of ['first', 'second']) {
    for (const [name, call] of Object.entries(calls)) {
      phone.crossings = 0
      await call(id)
      counts[name] = phone.crossings
    }
  }
  expect(counts).toEqual(crossings)
})

test('a full disk is a typed error that loses nothing', async () => {
  const { driver, open } = await launch()
  let connection
  const acquire = async (name) => {
    const file = await driver.acquire(name)
    const connect = async (key) => {
      connection = await file.connect(key)
      return connection
    }
    return { ...file, connect }
  }
  const items = (await open({ driver: { ...driver, acquire } })).collection('items')
  await items.insert({ _id: 'kept' })
  await connection.batch([{ sql: 'PRAGMA store.max_page_count=40', params: [] }])
  const tooMuch = [{ _id: 'a' }, { _id: 'b', text: 'x'.repeat(500_000) }, { _id: 'c' }]
  await expectError(items.putMany(tooMuch), 'STORAGE_FULL')
  await items.insert({ _id: 'later' })
  expect(ids(await items.find())).toEqual(['kept', 'later'])
})

test('bad options are refused by name', async () => {
  const { plugin, createDriver } = await launch()
  for (const [options, message] of [
    [{}, '`plugin` must be'],
    [{ plugin: { open: 1 } }, '`plugin` must be'],
    [{ plugin, file: {} }, '"file" is not an option'],
    [{ plugin, files: { read() {} } }, '`files` needs'],
  ]) {
    await expectError((async () => createDriver(options))(), 'INVALID_ARGUMENT', message)
  }
})
