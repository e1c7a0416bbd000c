import fc from 'fast-check'
import { expect, test } from 'vitest'
import { releases } from '../support/releases.js'
import { expectError, newPlace } from '../support/stores.js'

const ONE = {
  collections: { items: { indexes: ['name', 'tags', { fields: ['code'], unique: true }], search: ['name'] } },
}
const TWO = {
  version: 2,
  collections: { items: { indexes: [{ fields: ['title'], unique: true }, 'tags'], search: ['title'] }, archive: {} },
  migrations: {
    async 2(tx) {
      const items = tx.collection('items')
      for (const { name, ...rest } of await items.find()) await items.put({ ...rest, title: `${name} ${rest._id}` })
      await tx.collection('archive').insertMany(await items.find({ old: true }))
      await items.removeMany({ old: true })
    },
  },
}

async function setUp() {
  const place = await newPlace()
  const updates = releases()
  const run = (release, options) => place.open({ ...options, updater: updates.page(release) })
  const store = await run('one', ONE)
  const items = store.collection('items')
  await items.insertMany([
    { _id: 'a', name: 'anvil', tags: ['iron'], code: 1 },
    { _id: 'b', name: 'anvil', code: 2 },
    { _id: 'c', name: 'chisel', old: true, code: 3 },
    { _id: 'gone', name: 'gone' },
  ])
  await items.acknowledge(await items.pending())
  await items.update('b', { $set: { note: 'unsynced' } })
  await items.remove('gone')
  await items.insert({ _id: 'd\0"', name: 'drill', code: 4 })
  return { ...place, updates, run, store }
}

async function contents(store) {
  const items = store.collection('items')
  const { version, collections } = await store.info()
  return {
    version,
    collections: collections.filter(({ name, count }) => name === 'items' || count > 0),
    documents: await items.find(),
    tagged: await items.find({ tags: 'iron' }),
    found: await items.search('anvil'),
    problems: await store.check(),
  }
}

test('the earlier release finds its data, indexes and unsynced edits, and is offered what the user entered', async () => {
  const { updates, run, store } = await setUp()
  const before = await contents(store)
  await store.close()

  updates.activate('two')
  const trial = await run('two', TWO)
  const items = trial.collection('items')
  await items.update('a', { $set: { title: 'first try' } })
  await items.update('a', { $set: { title: 'axe' } })
  await items.remove('d\0"')
  await items.insert({ _id: 'e', title: 'entered', code: 3 })
  await items.insert({ _id: 'brief', title: 'came and went' })
  await items.remove('brief')
  await items.put(await items.get('b'))
  await items.acknowledge(await items.pending())
  await trial.collection('archive').remove('c')
  await trial.collection('new\0\n"notes').insert({ _id: 'n', text: 'line\none \0' })
  await trial.close()

  updates.fail()
  const back = await run('one', ONE)
  expect(await contents(back)).toEqual(before)
  const pending = await back.collection('items').pending()
  expect(pending.map(({ id, operation }) => `${operation} ${id}`)).toEqual(['update b', 'remove gone', 'insert d\0"'])
  await expectError(back.collection('items').insert({ code: 3 }), 'UNIQUE_VIOLATION')

  const source = { key: expect.any(Number), version: 2, release: 'two' }
  const a = { _id: 'a', tags: ['iron'], code: 1 }
  const c = { _id: 'c', old: true, code: 3, title: 'chisel c' }
  expect(await back.salvaged()).toEqual(
    [
      { collection: 'archive', id: 'c', before: c, doc: null },
      { collection: 'items', id: 'a', before: { ...a, title: 'anvil a' }, doc: { ...a, title: 'axe' } },
      { collection: 'items', id: 'd\0"', before: { _id: 'd\0"', code: 4, title: 'drill d\0"' }, doc: null },
      { collection: 'items', id: 'e', before: null, doc: { _id: 'e', title: 'entered', code: 3 } },
      { collection: 'new\0\n"notes', id: 'n', before: null, doc: { _id: 'n', text: 'line\none \0' } },
    ].map((entry) => ({ ...source, ...entry })),
  )
})

test('entries last through further trials until they are dismissed', async () => {
  const { updates, run, store } = await setUp()
  expect(await store.salvaged()).toEqual([])
  await store.close()
  for (const release of ['two', 'three']) {
    updates.activate(release)
    const trial = await run(release, TWO)
    // The third release starts from the old data, not from what the second made of it.
    expect(await trial.collection('items').get('a')).toMatchObject({ title: 'anvil a' })
    await trial.collection('items').update('a', { $set: { title: release } })
    await trial.close()
    updates.fail()
  }
  const back = await run('one', ONE)
  const entries = await back.salvaged()
  expect(entries.map(({ release, doc }) => [release, doc.title])).toEqual([
    ['two', 'two'],
    ['three', 'three'],
  ])
  await back.dismiss(entries[0])
  await expectError(back.dismiss({ key: entries[1].key }), 'INVALID_ARGUMENT', 'salvaged()')
  expect(await back.salvaged()).toEqual([entries[1]])
})

test('a second trial of the same release goes on from the first', async () => {
  const { updates, run, store } = await setUp()
  const before = await contents(store)
  await store.close()
  for (const id of ['x', 'y']) {
    updates.activate('two')
    const trial = await run('two', TWO)
    await trial.collection('items').insert({ _id: id, title: id })
    updates.fail()
    // The failed release has heard of its rollback, and still writes in its own shape.
    await trial.collection('items').update('x', { $inc: { seen: 1 } })
    await trial.close()
  }
  const back = await run('one', ONE)
  expect(await contents(back)).toEqual(before)
  expect((await back.salvaged()).map(({ doc }) => doc)).toEqual([
    { _id: 'x', title: 'x', seen: 2 },
    { _id: 'y', title: 'y' },
  ])
})

test.each(['open', 'closed'])('a release that is confirmed while the store is %s keeps all', async (when) => {
  const { updates, run, store } = await setUp()
  await store.close()
  updates.activate('two')
  const trial = await run('two', TWO)
  await trial.collection('items').insert({ _id: 'e', title: 'entered' })
  if (when === 'closed') await trial.close()
  updates.confirm()
  await trial.close()
  expect(updates.listeners.size).toBe(0)

  updates.activate('three')
  updates.confirm()
  await expectError(run('one', ONE), 'NEWER_VERSION', 'is at version 2, and this code expects version 1')
  const later = await run('three', TWO)
  expect(await later.collection('items').get('e')).toEqual({ _id: 'e', title: 'entered' })
  expect(await later.salvaged()).toEqual([])
})

test('a trial that migrates nothing leaves its writes where they are', async () => {
  const { updates, run, store } = await setUp()
  await store.close()
  updates.activate('two')
  const trial = await run('two', ONE)
  await trial.collection('items').insert({ _id: 'e' })
  await trial.close()
  updates.fail()
  const back = await run('one', ONE)
  expect([await back.collection('items').get('e'), await back.salvaged()]).toEqual([{ _id: 'e' }, []])
})

test('a store that a failed release created opens as a new one', async () => {
  const [{ open }, updates] = [await newPlace(), releases()]
  const run = (release, options) => open({ ...options, updater: updates.page(release) })
  const migrations = { 2: () => expect.unreachable('a new store runs no migration') }
  for (const [release, version] of [
    ['three', 3],
    ['two', 2],
  ]) {
    updates.activate(release)
    const trial = await run(release, { ...TWO, version, migrations })
    await trial.collection('items').insert({ _id: release, title: 'the same' })
    await trial.close()
    updates.fail()
  }
  const back = await run('one', ONE)
  expect(await contents(back)).toMatchObject({ version: 1, documents: [], problems: [] })
  expect((await back.salvaged()).map(({ id, version }) => [id, version])).toEqual([
    ['three', 3],
    ['two', 2],
  ])
  await back.collection('items').insert({ _id: 'own' })
  expect(await back.collection('items').pending()).toMatchObject([{ id: 'own' }])
})

test('older code changes nothing while the trial runs, or without the updater', async () => {
  const { open, updates, run, store } = await setUp()
  const before = await contents(store)
  await store.close()
  updates.activate('two')
  await (await run('two', TWO)).close()
  await expectError(run('one', ONE), 'NEWER_VERSION')
  updates.fail()
  await expectError(open(ONE), 'NEWER_VERSION')
  expect(await contents(await run('one', ONE))).toEqual(before)
})

test('a release that has been rolled back may not migrate, and a migration that fails leaves no trace', async () => {
  const { updates, run, store } = await setUp()
  const before = await contents(store)
  await store.close()
  await expectError(run('two', TWO), 'MIGRATION_FAILED', 'does not run the current release')
  updates.activate('two')
  const migrations = { 2: (tx) => TWO.migrations[2](tx).then(() => Promise.reject(new Error('oops'))) }
  await expectError(run('two', { ...TWO, migrations }), 'MIGRATION_FAILED', 'oops')
  expect(await contents(await run('one', ONE))).toEqual(before)
})

test.each([2, 3])('an app at version %i that has dropped its updater makes the trial final', async (version) => {
  const { open, updates, run, store } = await setUp()
  await store.close()
  updates.activate('two')
  await (await run('two', TWO)).close()
  updates.fail()
  await (await open({ ...TWO, version })).close()
  await expectError(run('one', ONE), 'NEWER_VERSION', `at version ${version}`)
})

test('a tool that declares nothing leaves the trial as it is', async () => {
  const { open, updates, run, store } = await setUp()
  await store.close()
  updates.activate('two')
  await (await run('two', TWO)).close()
  updates.fail()
  await (await open()).close()
  expect((await (await run('one', ONE)).info()).version).toBe(1)
})

test('a change of unique indexes is undone like a migration', async () => {
  const { updates, run, store } = await setUp()
  await store.collection('notes').insert({ text: 'same' })
  const before = await contents(store)
  await store.close()
  updates.activate('two')
  const trial = await run('two', {
    collections: { items: {}, notes: { indexes: [{ fields: ['text'], unique: true }] } },
  })
  await trial.collection('items').insert({ _id: 'double', code: 1 })
  await trial.close()
  await expectError(run('one', ONE), 'NEWER_VERSION', 'Reload the app')
  updates.fail()
  const back = await run('one', ONE)
  expect([await contents(back), await back.salvaged()]).toMatchObject([before, [{ id: 'double' }]])
  await back.collection('notes').insert({ text: 'same' })
})

test('a page of a withdrawn release migrates no further store', async () => {
  const { updates, run, store } = await setUp()
  await store.close()
  for (const release of ['two', 'one']) {
    updates.activate(release)
    updates.confirm()
  }
  await expectError(run('two', TWO), 'MIGRATION_FAILED', 'Reload the app')
})

test('refuses what is no updater', async () => {
  const { open } = await newPlace()
  for (const updater of [null, {}, Promise.resolve(releases().page('one'))]) {
    await expectError(open({ updater }), 'INVALID_ARGUMENT', 'await createUpdater()')
  }
})

test('after any writes, an undone store behaves as one that never had the trial', async () => {
  const id = fc.constantFrom(...'abcde')
  const step = fc.oneof(
    fc.tuple(id, fc.constantFrom('anvil', 'axe'), fc.subarray(['iron', 'wood']), fc.boolean()).map(
      ([_id, name, tags, track]) =>
        (items) =>
          items.put({ _id, name, tags }, { track }),
    ),
    fc.tuple(id, fc.boolean()).map(
      ([id, track]) =>
        (items) =>
          items.remove(id, { track }),
    ),
    fc.constant((items) => items.pending()),
    fc.constant(async (items) => items.acknowledge(await items.pending())),
  )
  const steps = fc.array(step, { maxLength: 8, size: 'max' })
  const play = async (scope, some) => {
    for (const step of some) await step(scope.collection('items'))
  }
  const outcome = async (store) => ({
    ...(await contents(store)),
    pending: (await store.collection('items').pending()).map(({ revision, ...change }) => change),
  })
  const { open } = await newPlace()
  const twin = await open({ ...ONE, name: 'twin' })
  const updates = releases()
  let store = await open({ ...ONE, updater: updates.page('one') })
  const property = fc.asyncProperty(steps, steps, steps, async (earlier, migrated, entered) => {
    for (const each of [store, twin]) await play(each, earlier)
    await store.close()
    updates.activate('two')
    const collections = { items: { indexes: ['tags'] } }
    const migrations = { 2: (tx) => play(tx, migrated) }
    const trial = await open({ version: 2, collections, migrations, updater: updates.page('two') })
    await play(trial, entered)
    await trial.close()
    updates.fail()
    store = await open({ ...ONE, updater: updates.page('one') })
    expect(await outcome(store)).toEqual(await outcome(twin))
  })
  await fc.assert(property, { seed: 8, numRuns: 12, endOnFailure: true })
})
