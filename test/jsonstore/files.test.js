import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { JSONStore } from 'haversack/jsonstore'
import { expect, onTestFinished, test, vi } from 'vitest'
import { start } from '../support/processes.js'
import { codeOf, dirtyOf, errorOf, newCollection, newPlace, PEOPLE } from './helpers.js'

const collections = { people: { searchFields: { name: 'string' } } }

test('after a kill in mid-transaction, init just works', async () => {
  const { directory } = await newPlace()
  const writer = start('../../jsonstore/programs/writer', [directory])
  await writer.printed(2)
  expect(await errorOf(JSONStore.init(collections))).toMatchObject({ err: -1, res: { code: 'STORE_LOCKED' } })
  expect(await errorOf(JSONStore.destroy())).toMatchObject({ err: 25, res: { code: 'STORE_LOCKED' } })
  // A handler that throws is reported, and stops nothing else.
  expect(await writer.kill()).toEqual(['counted 2', 'uncaught SyntaxError'])
  const { people } = await JSONStore.init(collections)
  expect([await people.findAll(), await dirtyOf(people)]).toEqual([
    [{ _id: 1, json: { name: 'committed' } }],
    ['1 add'],
  ])
  expect(await JSONStore.startTransaction()).toBe(0)
})

test('an encrypted store shows nothing, and destroy mends whatever became of its files', async () => {
  const { directory } = await newPlace()
  const options = { username: 'a'.repeat(64), password: 'secret' }
  const path = (extension) => join(directory, `jsonstore-${options.username}.${extension}`)
  for (const damage of [
    () => rmSync(path('db')),
    () => rmSync(path('key')),
    () => writeFileSync(path('db'), 'x'.repeat(5000)),
  ]) {
    const { people } = await JSONStore.init(collections, options)
    expect([await people.promise, await people.add({ name: 'needle' })]).toEqual([0, 1])
    for (const file of ['db-wal', 'key']) expect(readFileSync(path(file), 'latin1')).not.toMatch(/needle|people|secret/)
    await JSONStore.closeAll()
    damage()
    expect((await errorOf(JSONStore.init(collections, options))).res.message).toMatch(/missing|damaged/)
    expect([await JSONStore.destroy(), readdirSync(directory)]).toEqual([0, []])
  }
})

test('a search field of 10 MB does not count twice against the limit', async () => {
  const people = await newCollection()
  const name = `${'0123456789'.repeat(1_050_000)}end`
  await people.add({ name })
  const [found] = await people.find({ name: '9END' })
  expect(found.json.name === name).toBe(true)
})

test('without a directory, the error says to configure one', async () => {
  JSONStore.configure({ directory: undefined })
  expect((await errorOf(JSONStore.init(collections))).res.message).toMatch(/configure\(\{ directory/)
  expect(await codeOf(JSONStore.fileInfo())).toBe(-24)
})

test("documents travel between devices through the store's own API, and get ids of their own there", async () => {
  const devices = [await newPlace(), await newPlace()]
  const asStore = async (location, work) => {
    const store = await openStore({ name: 'jsonstore-jsonstore', ...location })
    return work(store).finally(() => store.close())
  }
  for (const [index, location] of devices.entries()) {
    JSONStore.configure(location)
    await (await JSONStore.init(collections)).people.add({ name: `from ${index}` })
    await JSONStore.closeAll()
  }
  const [{ doc, operation }] = await asStore(devices[0], (store) => store.collection('people').pending())
  expect([operation, doc]).toEqual([
    'insert',
    { _id: expect.any(String), keys: { name: 'from 0' }, json: { name: 'from 0' } },
  ])
  const problems = await asStore(devices[1], async (store) => {
    await store.collection('people').put({ json: doc.json, ...doc }, { track: false })
    await store.collection('foreign').insert({})
    return store.check()
  })
  const { people } = await JSONStore.init(collections)
  expect([problems, await people.find({ name: 'from 0' }), await dirtyOf(people)]).toEqual([
    [],
    [{ _id: 2, json: doc.json }],
    ['1 add'],
  ])
  expect(await codeOf(JSONStore.init({ foreign: {} }, { dropCollection: true }))).toBe(-2)
})

test('a newer layout is refused untouched', async () => {
  const { directory } = await newPlace()
  await (await JSONStore.init(collections)).people.add({})
  await JSONStore.closeAll()
  const path = join(directory, 'jsonstore-jsonstore.db')
  new Database(path).exec("UPDATE hv_numbered SET definition=json_set(definition,'$.layout',2)").close()
  const before = readFileSync(path)
  const error = await errorOf(JSONStore.init(collections, { dropCollection: true }))
  await JSONStore.closeAll()
  expect([error.err, error.res.code, readFileSync(path).equals(before)]).toEqual([-1, 'NEWER_FORMAT', true])
})

test('exact finds, replace, remove, change and markClean search indexes and scan no table', async () => {
  const fields = { ...PEOPLE, 'pets.name': 'string' }
  const people = await newCollection(fields, [], { additionalSearchFields: { tag: 'string' } })
  const person = (age) => ({ name: 'same', age, pets: [{ name: `p${age}` }, { name: 'shared' }] })
  await people.add(
    Array.from({ length: 300 }, (_, age) => person(age)),
    { additionalSearchFields: { tag: 'all' } },
  )
  await people.getAllDirty()
  await people.count()

  const { prepare } = Database.prototype
  let steps = []
  const spy = vi.spyOn(Database.prototype, 'prepare').mockImplementation(function (sql) {
    const blanks = new Array(sql.split('?').length - 1).fill(null)
    if (/^(SELECT|INSERT|UPDATE|DELETE)/.test(sql) && !sql.includes('LIMIT 200')) {
      steps.push(
        ...prepare
          .call(this, `EXPLAIN QUERY PLAN ${sql}`)
          .all(blanks)
          .map(({ detail }) => detail),
      )
    }
    return prepare.call(this, sql)
  })
  onTestFinished(() => spy.mockRestore())
  const exact = { exact: true }
  const calls = [
    [() => people.find({ age: 1 }, exact), /by__k_keys_002eage/],
    [() => people.find({ tag: 'none' }, { ...exact, limit: 1, sort: [{ age: 'asc' }] }), /by__k_keys_002etag/],
    [() => people.find({ tag: 'all' }, { ...exact, limit: 1 }), /^(?!.*TEMP B-TREE).*by__k_keys_002etag/s],
    [() => people.find({ tag: 'all' }, { ...exact, limit: -1 }), /^(?!.*TEMP B-TREE).*by__k_keys_002etag/s],
    [() => people.find({ _id: 3 }, { sort: [{ age: 'asc' }] }), /^(?!.*by__k).*INTEGER PRIMARY KEY/s],
    [
      () => people.advancedFind([{ $between: [{ age: [1, 3] }] }], { sort: [{ name: 'asc' }], limit: 1 }),
      /by__k_keys_002eage \(k_keys_002eage>\? AND k_keys_002eage<\?\)/,
    ],
    [() => people.find({ 'pets.name': 'p1' }, exact), /elements.* USING PRIMARY KEY/],
    [() => people.count({ name: 'same', 'pets.name': 'shared', age: 1 }, exact), /by__k_keys_002eage/],
    [() => people.replace({ _id: 2, json: person(1) }), /INTEGER PRIMARY KEY/],
    [() => people.remove({ name: 'same', 'pets.name': 'p2' }, exact), /elements.* USING PRIMARY KEY/],
    [() => people.remove([4, 5]), /INTEGER PRIMARY KEY/],
    [() => people.change([person(6), person(7)], { replaceCriteria: ['name', 'age'] }), /by__k_keys_002eage/],
    [() => people.markClean([{ _id: 9, json: person(8) }]), /hv_changes_1 \(tbl=\? AND id=\?\)/],
  ]
  for (const [call, index] of calls) {
    steps = []
    await call()
    const plan = steps.join('\n')
    expect(plan, String(call)).toMatch(index)
    expect(plan, String(call)).not.toMatch(
      /SCAN (docs_|hv_changes|[dnc]\b)|by__k_keys_002ename|\(tbl=\?\)$(?<!PRIMARY KEY.*)|rowid[<>]/m,
    )
  }
})
