// A release that is rolled back leaves its store to the one before, which may carry the first Haversack.
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { expect, onTestFinished, test } from 'vitest'
import { firstServer } from '../server/first-release.js'
import { newLocation } from '../support/node-platform.js'
import { releases } from '../support/releases.js'
import { expectError } from '../support/stores.js'
import { firstLibrary } from './first-library.js'
import { eventually, loseNextAnswer, newDevice, newServer, tokenFor } from './support.js'

const LIBRARIES = { first: firstLibrary, present: { openStore, startSync } }

const ONE = { collections: { items: { indexes: ['tags'], search: ['name'] } } }
const TWO = {
  version: 2,
  collections: { items: { indexes: ['title'], search: ['title'] }, added: {} },
  migrations: { 2: (tx) => tx.collection('items').updateMany({}, ({ name, ...rest }) => ({ ...rest, title: name })) },
}

/** Runs `work` on the store's file as another program would. */
function inFile(directory, work) {
  const database = new Database(join(directory, 'test.db'))
  try {
    return work(database)
  } finally {
    database.close()
  }
}

/** Every row that a trial must give back, and the names of all triggers. */
const stateOf = (database) => {
  const names = (condition) => database.prepare(`SELECT name FROM sqlite_master WHERE ${condition} ORDER BY 1`).pluck()
  const tables = names("type='table' AND (name GLOB 'hv_sync*' OR name IN ('hv_changes','hv_later'))").all()
  const rows = tables.map((table) => [table, database.prepare(`SELECT * FROM ${table}`).all()])
  return { ...Object.fromEntries(rows), triggers: names("type='trigger'").all() }
}

test.each([
  ['first', 'present', 'first', 'first'],
  ['first', 'first', 'present', 'present'],
  ['present', 'first', 'present', 'first'],
  ['present', 'present', 'first', 'present'],
])(
  'synced by %s, migrated by %s, written in the trial by %s, undone by %s',
  async (maker, migrator, writer, undoer) => {
    const [site, { directory }, updates] = [await newServer(), newLocation(), releases()]
    const syncing = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'], live: false }
    async function run(library, release, work) {
      const options = { name: 'test', directory, updater: updates.page(release), ...(release === 'one' ? ONE : TWO) }
      const store = await LIBRARIES[library].openStore(options)
      onTestFinished(() => store.close())
      await work(store.collection('items'), store, (more) =>
        LIBRARIES[library].startSync(store, { ...syncing, ...more }),
      )
      await store.close()
    }

    await run(maker, 'one', async (items, _, sync) => {
      await items.insertMany(['a', 'b', 'c'].map((_id) => ({ _id, name: 'synced', tags: [_id], n: 0 })))
      await sync().now()
      await items.update('a', { $set: { name: 'offline' } })
    })
    // The table of a feature that neither library knows.
    inFile(directory, (file) =>
      file.exec("CREATE TABLE hv_later(k PRIMARY KEY,v); INSERT INTO hv_later VALUES (1,'kept')"),
    )
    const before = inFile(directory, stateOf)

    updates.activate('two')
    await run(migrator, 'two', (items) => items.remove('c'))
    await run(writer, 'two', async (items, _, sync) => {
      await items.insert({ _id: 'entered', title: 'new' })
      await sync({ collections: ['items', 'added'] }).conflicts()
    })
    inFile(directory, (file) => file.exec("UPDATE hv_later SET v='changed'; CREATE TABLE hv_sync_later(k PRIMARY KEY)"))
    updates.fail()

    await run(undoer, 'one', async (items, store) => {
      expect((await items.find()).map(({ name }) => name)).toEqual(['offline', 'synced', 'synced'])
      expect((await store.salvaged()).map(({ id }) => id)).toEqual(['c', 'entered'])
      expect(await store.check()).toEqual([])
    })
    expect(inFile(directory, stateOf)).toEqual(before)

    // Each merge needs a base copy: one from before the trial, and one that the other library's trigger makes now.
    for (const id of ['a', 'b']) await site.items().update(id, { $set: { n: 1 } })
    await run(maker === 'first' ? 'present' : 'first', 'one', async (items, _, start) => {
      await items.update('b', { $set: { name: 'offline' } })
      const sync = start()
      await sync.now()
      expect(await sync.conflicts()).toEqual([])
    })
    for (const id of ['a', 'b']) expect(await site.items().get(id)).toMatchObject({ name: 'offline', n: 1 })
  },
)

test("a trial is undone in a file that holds another program's tables", async () => {
  const [{ directory }, updates] = [newLocation(), releases()]
  const open = (release, options) => openStore({ name: 'test', directory, updater: updates.page(release), ...options })
  await (await open('one', ONE)).close()
  inFile(directory, (file) =>
    file.exec(`CREATE TABLE "it's ""mine"""("order" PRIMARY KEY); INSERT INTO "it's ""mine""" VALUES (7);
      CREATE VIRTUAL TABLE words USING fts5(text); INSERT INTO words VALUES ('hello'); ANALYZE`),
  )
  updates.activate('two')
  await (await open('two', TWO)).close()
  updates.fail()
  await (await open('one', ONE)).close()
  const read = `SELECT (SELECT * FROM "it's ""mine"""),(SELECT text FROM words('hello')),version FROM hv_store`
  expect(inFile(directory, (file) => file.prepare(read).raw().get())).toEqual([7, 'hello', 1])
})

test('the first release finishes a sync that the present one left in the middle', async () => {
  const [site, { directory }] = [await newServer('sqlite', { validate: ({ id }) => id !== 'bad' }), newLocation()]
  const syncing = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'], live: false }
  let store = await openStore({ name: 'test', directory })
  onTestFinished(() => store.close())
  const sync = startSync(store, syncing)
  await store.collection('items').insertMany([{ _id: 'bad' }, { _id: 'x', n: 1 }])
  await sync.now()
  await store.collection('items').putMany([
    { _id: 'x', n: 2 },
    { _id: 'large', data: 'x'.repeat(300_000) },
  ])
  loseNextAnswer(site)
  await expectError(sync.now(), 'OFFLINE')
  await store.close()

  store = await LIBRARIES.first.openStore({ name: 'test', directory })
  const first = LIBRARIES.first.startSync(store, syncing)
  await first.now()
  expect([await first.conflicts(), await first.rejected()]).toMatchObject([[], [{ id: 'bad' }]])
  expect([await site.items().get('x'), await store.collection('items').pending()]).toEqual([{ _id: 'x', n: 2 }, []])
  expect(await site.items().get('large')).toBeDefined()
})

test("the first release's server takes merged counters, and the withdrawal of a large change", async () => {
  const site = await newServer('sqlite', {}, firstServer.createServer)
  site.intercept = ({ request }, forward) =>
    request.headers.get('content-length') > 100_000 ? new Response('', { status: 413 }) : forward()
  const device = await newDevice(site, { merge: { items: { left: 'counter' } } })
  await site.items().put({ _id: 'x', left: 10 })
  await device.now()
  await device.items.put({ _id: 'x', left: 9, data: 'x'.repeat(300_000) })
  await expectError(device.now(), 'LIMIT_EXCEEDED')
  const small = { _id: 'x', left: 9, data: 'x'.repeat(5000) }
  await Promise.all([device.items.put(small), site.items().put({ _id: 'x', left: 9 })])
  await device.now()
  expect(await site.items().get('x')).toEqual({ ...small, left: 8 })
})

test("the first release's server gives live spaces a stream each", async () => {
  const site = await newServer('sqlite', {}, firstServer.createServer)
  const methods = []
  site.intercept = ({ path, request }, forward) => {
    if (path === 'events') methods.push(request.method)
    return forward()
  }
  for (const space of ['a', 'b']) await newDevice(site, { space, claims: { spaces: [space] }, live: true })
  await eventually(() => expect(methods).toEqual(['GET', 'GET']))
})

test("lines follow their orders to the first release's server, and that release syncs the store afterwards", async () => {
  const validate = async ({ collection, id }) =>
    collection === 'orders' || !!(await site.server.collection('team', 'orders').get(id))
  const [site, { directory }] = [await newServer('sqlite', { validate }, firstServer.createServer), newLocation()]
  const syncing = { url: site.url, token: await tokenFor(), space: 'team', live: false }
  for (const [library, collections] of [
    ['present', ['lines', 'orders']],
    ['first', ['orders', 'lines']],
  ]) {
    const store = await LIBRARIES[library].openStore({ name: 'test', directory })
    onTestFinished(() => store.close())
    const sync = LIBRARIES[library].startSync(store, { ...syncing, collections })
    for (const _id of [`${library}1`, `${library}2`])
      for (const name of ['orders', 'lines']) await store.collection(name).insert({ _id })
    await sync.now()
    expect([await sync.rejected(), await store.check()]).toEqual([[], []])
    expect(await site.server.collection('team', 'lines').get(`${library}2`)).toBeDefined()
    await store.close()
  }
})
