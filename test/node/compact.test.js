import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { destroyStore, openStore, restoreStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { expect, test } from 'vitest'
import { start } from '../support/processes.js'
import { expectError, ids, KEY, newPlace } from '../support/stores.js'

const collections = { items: { indexes: ['tags'], search: ['text'] } }
const filesHolding = (directory, text) =>
  readdirSync(directory).filter((file) => readFileSync(join(directory, file)).includes(text))

/** A closed store with 300 documents of 2 kB, and the space of as many. */
async function halfEmpty() {
  const place = await newPlace()
  const store = await place.open({ collections })
  const items = store.collection('items')
  await items.insertMany(Array.from({ length: 600 }, (_, n) => ({ tags: [n % 2], text: 'marker '.repeat(300) })))
  await items.removeMany({ tags: 0 })
  await store.close()
  const expectWhole = async () => {
    const again = await place.open()
    expect([(await again.collection('items').search('marker')).length, await again.check()]).toEqual([300, []])
    await again.close()
    expect(readdirSync(place.location.directory).filter((file) => file !== 'test.key')).toEqual(['test.db'])
  }
  return { ...place, directory: place.location.directory, expectWhole }
}

test('after compacting, no file of an open store holds removed text, and the file keeps its mode', async () => {
  const { open, location } = await newPlace()
  const store = await open({ key: undefined, collections })
  const items = store.collection('items')
  // Many commits give the search index several levels.
  for (let n = 0; n < 40; n++)
    await items.insert({ tags: [n % 4 ? 'zqzq' : 'kept'], text: n % 4 ? `${n}zqzq` : 'kept' })
  await items.removeMany({ tags: 'zqzq' })
  const path = join(location.directory, 'test.db')
  chmodSync(path, 0o640)
  expect(filesHolding(location.directory, 'zqzq')).not.toEqual([])
  await store.compact()
  expect([filesHolding(location.directory, 'zqzq'), statSync(path).mode & 0o777]).toEqual([[], 0o640])
})

test('the store stays locked while it is compacted, and calls wait however short busyTimeout is', async () => {
  const { open } = await halfEmpty()
  const store = await open({ busyTimeout: 1 })
  const [compacting, counting] = [store.compact(), store.collection('items').count()]
  await expectError(open(), 'STORE_LOCKED')
  await compacting
  expect(await counting).toBe(300)
})

test('a key that the app wipes after opening still serves compacting', async () => {
  const { open, expectWhole } = await halfEmpty()
  const key = KEY.slice()
  const store = await open({ key })
  key.fill(0)
  await store.compact()
  await store.close()
  await expectWhole()
})

test.each(['before', 'after'])('a kill just %s the files are swapped loses nothing and shows no text', async (when) => {
  const { directory, expectWhole } = await halfEmpty()
  expect(await start('compact', [directory, 'die', when]).finished()).toEqual([])
  expect(readdirSync(directory).includes('test.db.compact')).toBe(when === 'before')
  expect(filesHolding(directory, 'marker')).toEqual([])
  await expectWhole()
})

test('without room for the copy, compacting fails with its cause and leaves nothing behind', async () => {
  const { directory, expectWhole } = await halfEmpty()
  const [report] = await start('compact', [directory, 'compact'], { shell: 'ulimit -f 600' }).finished()
  expect(JSON.parse(report)).toEqual({
    result: 'STORAGE_FULL',
    count: 300,
    files: expect.not.arrayContaining(['test.db.compact']),
  })
  await expectWhole()
})

test("a backup is prepared beside its file when the store's disk is full", async () => {
  const { directory, expectWhole } = await halfEmpty()
  const { open, location } = await newPlace()
  const backup = join(location.directory, 'new', 'backup')
  const [report] = await start('compact', [directory, 'backup-from-full', backup]).finished()
  expect([JSON.parse(report).result, readdirSync(dirname(backup))]).toEqual(['ok', ['backup']])
  await restoreStore({ ...location, name: 'test', backup })
  const restored = await open()
  expect([await restored.collection('items').count(), await restored.collection('logs').count()]).toEqual([300, 1])
  await expectWhole()
})

test('destroying a store removes the copies that a kill left', async () => {
  const { directory } = await halfEmpty()
  for (const suffix of ['compact', 'copy', 'copy-wal']) writeFileSync(join(directory, `test.db.${suffix}`), 'left')
  await destroyStore({ name: 'test', directory })
  expect(readdirSync(directory)).toEqual([])
})

test("JSONStore's numbers go on after compacting, and a removed collection reaches no backup", async () => {
  const { location } = await newPlace()
  JSONStore.configure(location)
  const definitions = { people: { searchFields: { name: 'string' } }, other: { searchFields: { name: 'string' } } }
  const { people, other } = await JSONStore.init(definitions)
  await people.add([{ name: 'zqzq' }, { name: 'kept' }, { name: 'zqzq' }], { markDirty: false })
  await people.remove({ name: 'zqzq' }, { markDirty: false })
  await other.add({ name: 'zqzq' }, { markDirty: true })
  await other.removeCollection()
  await JSONStore.closeAll()

  const [name] = readdirSync(location.directory).map((file) => file.replace(/\.db$/, ''))
  const store = await openStore({ ...location, name })
  const backup = await store.backup()
  expect(await backup.text()).not.toContain('zqzq')
  await store.close()
  await destroyStore({ ...location, name })
  await restoreStore({ ...location, name, backup })

  const again = (await JSONStore.init(definitions)).people
  await again.add({ name: 'new' })
  expect((await again.findAll()).map(({ _id, json }) => [_id, json.name])).toEqual([
    [2, 'kept'],
    [4, 'new'],
  ])
  await JSONStore.closeAll()
})

test('a trial that was compacted still rolls back, and its entries keep their order', async () => {
  const { open } = await newPlace()
  const state = { version: 'one', lastGood: 'one', confirmed: ['one'] }
  const updater = (running) => ({ status: async () => ({ ...state, running }), on: () => () => {} })
  const first = await open({ collections, updater: updater('one') })
  await first.collection('items').insertMany([{ _id: 'a', text: 'anvil' }, { _id: 'b' }])
  await first.close()

  state.version = 'two'
  const migrations = { 2: (tx) => tx.collection('items').remove('a') }
  const trial = await open({ collections, version: 2, migrations, updater: updater('two') })
  for (const _id of ['z', 'c']) await trial.collection('items').insert({ _id })
  await trial.compact()
  await trial.close()

  state.version = 'one'
  const back = await open({ collections, updater: updater('one') })
  const items = back.collection('items')
  expect([ids(await items.find()), ids(await items.search('anvil'))]).toEqual([['a', 'b'], ['a']])
  expect([(await back.salvaged()).map(({ id }) => id), await back.check()]).toEqual([['z', 'c'], []])
})
