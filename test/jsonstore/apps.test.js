// What apps that were written for IBM's JSONStore rely on.
import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { listStores } from 'haversack'
import { JSONStore, WL } from 'haversack/jsonstore'
import { expect, test } from 'vitest'
import { codeOf, dirtyOf, errorOf, newCollection, newPlace, PEOPLE } from './helpers.js'

const collections = { people: { searchFields: PEOPLE } }
const namesOf = async (found) => (await found).map(({ json }) => json.name)
const userNames = async () => (await JSONStore.fileInfo()).map(({ name }) => name)

test('user names of any length have a store each, which is listed and destroyed by that name', async () => {
  const location = await newPlace()
  const users = ['U'.repeat(65), `${'U'.repeat(1000)}a`, `${'U'.repeat(1000)}b`]
  const open = async (username) => {
    JSONStore.closeAll({})
    return (await JSONStore.init(collections, { username })).people
  }
  for (const name of users) await (await open(name)).add({ name })
  for (const name of users) expect(await namesOf((await open(name)).findAll())).toEqual([name])
  expect(await codeOf(JSONStore.init(collections, { username: users[1] }))).toBe(-6)
  expect(await userNames()).toEqual(users)
  for (const name of await listStores(location)) expect(name.length).toBeLessThanOrEqual(64)

  await JSONStore.destroy(users[1])
  expect(await userNames()).toEqual([users[0], users[2]])
  await JSONStore.destroy()
  expect(readdirSync(location.directory).filter((file) => !file.endsWith('.lock'))).toEqual([])
})

test('a long user name works with a password and with the secure key store', async () => {
  const entries = new Map()
  const secureKeyStore = {
    get: async (name) => entries.get(name),
    set: async (name, record) => void entries.set(name, record),
    delete: async (name) => void entries.delete(name),
  }
  await newPlace({ secureKeyStore })
  const username = 'U'.repeat(300)
  for (const options of [
    { username, password: 'x' },
    { username, requireOperatingSystemSecurity: true },
  ]) {
    await (await JSONStore.init(collections, options)).people.add({ name: 'kept' })
    expect(await codeOf(JSONStore.init(collections, { username, password: 'wrong' }))).toBe(-3)
    await JSONStore.closeAll()
    expect(await (await JSONStore.init(collections, options)).people.count()).toBe(1)
    expect(await JSONStore.fileInfo()).toMatchObject([{ name: username, isEncrypted: true }])
    await JSONStore.destroy(username)
    expect([await userNames(), entries.size]).toEqual([[], 0])
  }
})

test('a newer record of a user name is refused', async () => {
  const { directory } = await newPlace()
  const username = 'U'.repeat(65)
  await JSONStore.init(collections, { username })
  await JSONStore.closeAll()
  const record = readdirSync(directory).find((file) => file.endsWith('.user.key'))
  writeFileSync(join(directory, record), '2:later')
  expect(await errorOf(JSONStore.init(collections, { username }))).toMatchObject({ res: { code: 'NEWER_FORMAT' } })
})

test.each([
  [{ id: null }],
  [{ ID: undefined }],
  [{ id: Number.NaN }],
  [{ id: [] }],
  [{ id: [null] }],
  [{ id: {} }],
  [{ owner: null }],
  [{ owner: [] }],
  [{ owner: { id: null } }],
  [{ owner: [{ id: null }] }],
  [{ 'owner.id': null }],
])('an input of change whose criterion has no value replaces nothing: %o', async (members) => {
  const rows = await newCollection({ id: 'integer', 'owner.id': 'integer', shop: 'string' })
  await rows.add([
    { id: 1, owner: { id: 1 }, shop: 'x', name: 'numbered' },
    { id: null, owner: null, shop: 'x', name: 'not numbered yet' },
  ])
  const inputs = ['first', 'second'].map((name) => ({ ...members, shop: 'x', name }))
  const replaceCriteria = ['id', 'owner.id', 'shop']
  expect(await rows.change(inputs, { replaceCriteria })).toBe(0)
  expect(await rows.change(inputs, { replaceCriteria, addNew: true })).toBe(2)
  expect(await namesOf(rows.findAll())).toEqual(['numbered', 'not numbered yet', 'first', 'second'])
  expect(await dirtyOf(rows)).toEqual(['1 add', '2 add'])
})

test('null in a member that is no criterion, or beside a value, does not keep change from matching', async () => {
  const people = await newCollection(PEOPLE, [{ name: 'a', age: 1 }])
  const inputs = [
    { name: 'a', city: null },
    { name: [null, 'a'], age: 1 },
  ]
  expect(await people.change(inputs, { replaceCriteria: ['name', 'age'] })).toBe(2)
})

test('with an undeclared criterion, change replaces nothing and adds every input each time', async () => {
  const people = await newCollection(PEOPLE, [{ name: 'a', ssn: 1 }])
  const load = () => people.change([{ name: 'a', ssn: 1 }], { replaceCriteria: ['name', 'ssn'], addNew: true })
  expect([await load(), await load(), await people.count()]).toEqual([1, 1, 3])
})

test('options may be text, or the object that init got, and init may precede every call', async () => {
  await newPlace()
  const options = { username: 'ada', limit: 10 }
  const people = async () => (await JSONStore.init(collections, options)).people
  for (const age of ['9', '10']) await (await people()).add({ name: `n${age}`, age }, options)
  expect(await namesOf((await people()).findAll('{}'))).toEqual(['n9', 'n10'])
  expect(await (await people()).getAllDirty('{}')).toHaveLength(2)
  expect(await namesOf((await people()).find({ age: 10 }, { ...options, exact: true }))).toEqual(['n10'])
  const oldest = { sort: [{ age: WL.constant.DESCENDING }], limit: 1 }
  expect(await namesOf((await people()).advancedFind([JSONStore.QueryPart()], oldest))).toEqual(['n10'])
})
