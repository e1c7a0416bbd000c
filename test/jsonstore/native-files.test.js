// The files are made here by SQLite itself, to the layouts of IBM's Android and iOS builds.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import fc from 'fast-check'
import { JSONStore } from 'haversack/jsonstore'
import { expect, test } from 'vitest'
import { newLocation } from '#platform'
import { expectError } from '../support/stores.js'
import { dirtyOf, idsOf, newPlace, outcomeOf } from './helpers.js'

const collections = {
  people: {
    searchFields: { name: 'string', 'pets.name': 'string' },
    additionalSearchFields: { 'order.id-@': 'integer', "it's, (ok)": 'boolean' },
  },
}
const TIME = 1_500_000_000_500
const LAYOUTS = {
  Android: {
    columns: `order_id INTEGER, 'name' TEXT, "it's, (ok)" INTEGER, pets_name TEXT`,
    type: 'TEXT',
    json: JSON.stringify,
    dirty: TIME,
    missing: null,
    flags: 'true-@-true',
  },
  iOS: {
    columns: `'order.id-@' INTEGER, [name] TEXT, 'it''s, (ok)' INTEGER, 'pets.name' TEXT`,
    type: 'BLOB',
    json: (value) => Buffer.from(JSON.stringify(value)),
    dirty: TIME / 1000,
    missing: '',
    flags: 1,
  },
}

function oldStore(layout = LAYOUTS.Android, pragmas = []) {
  const { directory } = newLocation()
  const path = join(directory, 'ada.sqlite')
  const database = new Database(path)
  for (const pragma of ['synchronous=off', ...pragmas]) database.pragma(pragma)
  const rest = `json ${layout.type}, _dirty REAL DEFAULT 0, _deleted INTEGER DEFAULT 0, _operation TEXT`
  database.exec(`CREATE TABLE android_metadata (locale TEXT);
    CREATE TABLE IF NOT EXISTS 'People' ( _id INTEGER primary key autoincrement, ${layout.columns}, ${rest});
    CREATE TABLE other (_id INTEGER primary key autoincrement, ${rest})`)
  const insert = database.prepare("INSERT INTO people VALUES (?,?,'stale',?,'stale',?,?,?,?)")
  const add = (id, json, { order = layout.missing, flags = layout.missing, dirty = 0, operation = 'store' } = {}) =>
    insert.run(id, order, flags, layout.json(json), dirty, Number(operation === 'remove'), operation)
  return { directory, path, database, add }
}

const snapshotOf = (directory) =>
  readdirSync(directory).map((file) => [file, readFileSync(join(directory, file), 'hex')])

test.each(Object.keys(LAYOUTS))('a file of %s keeps its ids, additional fields and changes', async (name) => {
  await newPlace()
  const layout = LAYOUTS[name]
  const { directory, path, database, add } = oldStore(layout)
  const { dirty } = layout
  add(2, { name: "O'Hara é", pets: [{ name: 'x' }, { name: 'y' }] }, { order: -(2 ** 40), flags: layout.flags })
  add(3, { name: 'added' }, { dirty, operation: 'add', order: '7-@-8' })
  add(5, { name: 'replaced' }, { dirty, operation: 'replace' })
  add(6, { name: 'removed' }, { dirty, operation: 'remove' })
  add(9, {})
  database.exec('DELETE FROM people WHERE _id=9').close()
  const before = snapshotOf(directory)

  const options = { username: 'ada', password: name === 'iOS' ? 'new' : undefined }
  expect(await JSONStore.importStore(path, { ...collections, fresh: {} }, options)).toEqual({
    imported: { people: 4 },
    skipped: ['other'],
  })
  const { people } = await JSONStore.init(collections, options)
  expect(await JSONStore.importStore(path, collections, options)).toEqual({
    imported: {},
    skipped: ['People', 'other'],
  })
  expect(snapshotOf(directory)).toEqual(before)

  expect(await people.findAll({ filter: ['_id', 'name', 'pets.name', 'order.id-@', '_operation'] })).toEqual([
    { _id: 2, name: "O'Hara é", 'pets.name': 'x-@-y', 'order.id-@': '-1099511627776', _operation: 'store' },
    { _id: 3, name: 'added', 'order.id-@': '7-@-8', _operation: 'add' },
    { _id: 5, name: 'replaced', _operation: 'replace' },
  ])
  expect(await idsOf(people.find([{ 'order.id-@': 8 }, { "it's, (ok)": true }], { exact: true }))).toEqual([3, 2])
  await people.add({})
  expect(await dirtyOf(people)).toEqual(['3 add', '5 replace', '6 remove', '10 add'])
  const changes = await people.getAllDirty()
  expect([changes[2].json, Number.parseInt(changes[2]._dirty, 10)]).toEqual([{ name: 'removed' }, TIME])
  expect([await people.markClean(changes), await people.countAllDirty()]).toEqual([4, 0])
})

test('imported changes are listed by their time, as they were before', async () => {
  await newPlace()
  const { path, database, add } = oldStore()
  add(1, {}, { dirty: TIME + 2, operation: 'replace' })
  add(2, {}, { dirty: TIME + 1, operation: 'remove' })
  add(3, {})
  add(4, {}, { dirty: TIME, operation: 'add' })
  database.close()
  await JSONStore.importStore(path, collections)
  const { people } = await JSONStore.init(collections)
  await people.add({})
  expect(await dirtyOf(people)).toEqual(['4 add', '2 remove', '1 replace', '5 add'])
  expect(await idsOf(people.findAll())).toEqual([1, 3, 4, 5])
})

test.each([['page_size=512'], ['page_size=65536'], ["encoding='UTF-16le'"]])(
  'rows of any length, with %s',
  async (pragma) => {
    await newPlace()
    const { path, database, add } = oldStore(LAYOUTS.Android, [pragma])
    const lengths = [...Array.from({ length: 1100 }, (_, length) => length), 65_400, 65_500, 200_000]
    const documents = lengths.map((length, index) => ({
      _id: index * 200 + 1,
      json: { text: 'abcdefg'.repeat(length).slice(0, length) },
    }))
    database.transaction(() => documents.map(({ _id, json }) => add(_id, json)))()
    database.close()
    await JSONStore.importStore(new Blob([readFileSync(path)]), collections)
    expect(await (await JSONStore.init(collections)).people.findAll()).toEqual(documents)
  },
)

test('what a write-ahead log has committed comes along, and a torn write does not', async () => {
  await newPlace()
  const { directory, path, database, add } = oldStore(LAYOUTS.Android, ['journal_mode=wal'])
  for (const id of [1, 2, 3]) add(id, {})
  const copy = join(directory, 'copy.sqlite')
  for (const suffix of ['', '-wal']) copyFileSync(path + suffix, copy + suffix)
  database.close()
  const wal = readFileSync(`${copy}-wal`)
  wal[wal.length - 1] ^= 1
  expect((await JSONStore.importStore(copy, collections)).imported).toEqual({ people: 3 })
  expect((await JSONStore.importStore(readFileSync(copy), collections, { wal, username: 'b' })).imported).toEqual({
    people: 2,
  })
})

test('a file that cannot be imported gets the reason, and leaves nothing', async () => {
  await newPlace()
  const encrypted = oldStore(LAYOUTS.iOS, ["cipher='sqlcipher'", "key='x'"])
  encrypted.database.close()
  await expectError(JSONStore.importStore(encrypted.path, collections), 'UNSUPPORTED', /encrypted.*old API.*findAll/)

  const { path, database, add } = oldStore()
  add(1, {})
  add(2, ['secret'])
  database.close()
  const both = { other: {}, ...collections }
  const error = await expectError(JSONStore.importStore(path, both), 'STORE_DAMAGED', /document 2 of "People"/)
  expect(error.message).not.toContain('secret')
  const { searchFields } = collections.people
  await expectError(JSONStore.importStore(path, { people: { searchFields } }), 'INVALID_ARGUMENT', /"order_id"/)
  await expectError(JSONStore.importStore(path, { a_b: {} }), 'INVALID_ARGUMENT', /ALPHANUMERIC/)
  await expectError(JSONStore.importStore(path, both, { password: 'x' }), 'WRONG_PASSWORD')
  await expectError(JSONStore.importStore(`${path}x`, both), 'INVALID_ARGUMENT', /no file/)
  await expectError(JSONStore.importStore(readFileSync(path).subarray(0, 5000), both), 'STORE_DAMAGED')

  const { people, other } = await JSONStore.init(both)
  expect([await people.promise, await other.promise, await other.add({})]).toEqual([0, 0, 1])
  await expectError(JSONStore.importStore(path, { other: {} }), 'STORE_EXISTS', /ids/)
  writeFileSync(`${path}-journal`, Buffer.from('d9d505f920a163d7', 'hex'))
  await expectError(JSONStore.importStore(path, both), 'STORE_DAMAGED', /journal/)
})

test('any damage to a file ends in an import or a typed error', async () => {
  await newPlace()
  const { path, database, add } = oldStore(LAYOUTS.Android, ['page_size=512'])
  for (let id = 1; id < 20; id++) add(id, { text: 'x'.repeat(id * 40) })
  database.close()
  const whole = readFileSync(path)
  await JSONStore.init({ keepsItOpen: {} })
  const place = fc.tuple(fc.nat(whole.length / 512 - 1), fc.oneof(fc.nat(15), fc.nat(511)))
  const property = fc.asyncProperty(place, fc.nat(255), async ([page, offset], byte) => {
    const { reason } = await outcomeOf(JSONStore.importStore(whole.with(page * 512 + offset, byte), collections))
    if (reason) expect(['STORE_DAMAGED', 'INVALID_ARGUMENT', 'UNSUPPORTED'], reason.message).toContain(reason.code)
    else await (await JSONStore.init(collections)).people.removeCollection()
  })
  await fc.assert(property, { seed: 3, numRuns: 100 })
})
