import { listStores, openStore } from 'haversack'
import { JSONStore, WL } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { codeOf, errorOf, idsOf, newCollection, newPlace, PEOPLE } from './helpers.js'

const collections = { people: { searchFields: PEOPLE } }

function memoryKeyStore() {
  const records = new Map()
  return {
    records,
    get: async (name) => records.get(name),
    set: async (name, record) => void records.set(name, record),
    delete: async (name) => void records.delete(name),
  }
}

test('init gives all accessors, and tells of each collection whether it existed', async () => {
  await newPlace()
  const onSuccess = vi.fn()
  const definition = { searchFields: { Name: 'string' }, additionalSearchFields: { TAG: 'x' }, adapter: { name: '' } }
  const { people } = await WL.JSONStore.init({ people: definition }, { onSuccess, username: '' })
  expect({ ...people, promise: await people.promise }).toEqual({
    name: 'people',
    username: 'jsonstore',
    searchFields: { name: 'string' },
    additionalSearchFields: { tag: 'x' },
    adapter: undefined,
    promise: 0,
  })
  expect(JSONStore.get('people')).toBe(people)
  await people.add({})

  expect(Object.keys(await JSONStore.init({ orders: {} }))).toEqual(['people', 'orders'])
  await JSONStore.init({ people: definition, constructor: {} }, { onSuccess, clear: true })
  expect(onSuccess.mock.calls).toEqual([[0], [1], [0]])
  expect([JSONStore.get('orders'), JSONStore.get('toString'), await people.count()]).toEqual([undefined, undefined, 1])
  for (const none of [{}, null, true, [1], 5]) expect(await JSONStore.init(none)).toEqual({})
})

test('init checks its arguments in order, and initCollection gives the code at once', async () => {
  await newPlace()
  const many = Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`f${index}`, 'string']))
  const cases = [
    ...['a-b', 'jsonstore', 'JSONStoreX', 'dpk1', `${'a'.repeat(65)}-`].map((username) => [-7, '_', 5, { username }]),
    ...['', 'a_b', '1a', 'é', 'a'.repeat(129)].map((name) => [4, name, 5]),
    ...[5, { a: {} }, { a: null }, { a: 'text', A: 'string' }].map((fields) => [6, 'a', fields]),
    ...[{ a: 'text' }, { a: 1 }, { _id: 'integer' }, { JSON: 'string' }, { _dirty: 'string' }].map((fields) => [
      -12,
      'a',
      fields,
      { additionalSearchFields: 5 },
    ]),
    ...[{ a: [] }, { b: 'x', B: 'x' }].map((additionalSearchFields) => [6, 'a', {}, { additionalSearchFields }]),
    [22, 'a', { a: 'string' }, { additionalSearchFields: { A: 'string' } }],
    [22, 'a', many],
  ]
  for (const [code, name, searchFields, options] of cases) {
    const onFailure = vi.fn()
    expect(JSONStore.initCollection(name, searchFields, { ...options, onFailure })).toBe(code)
    expect(onFailure.mock.calls).toEqual([[code]])
    const error = await errorOf(JSONStore.init({ [name]: { searchFields, ...options }, fine: {} }, options))
    expect(error).toMatchObject({ err: code, src: 'initCollection', col: name })
  }
  expect(await JSONStore.fileInfo()).toEqual([])
})

test('fields that differ from the stored ones fail with -2, until the collection is dropped', async () => {
  const people = await newCollection(PEOPLE, [{}, {}])
  await JSONStore.init({ people: { searchFields: { AGE: 'integer', name: 'string' } } })
  for (const definition of [
    { searchFields: { name: 'string' } },
    { searchFields: { ...PEOPLE, age: 'number' } },
    { searchFields: PEOPLE, additionalSearchFields: { tag: 'string' } },
  ]) {
    expect(await errorOf(JSONStore.init({ orders: {}, people: definition }))).toMatchObject({ err: -2, col: 'people' })
    expect([JSONStore.get('people'), JSONStore.get('orders')]).toEqual([undefined, undefined])
  }
  expect(await people.count()).toBe(2)

  const fresh = JSONStore.initCollection('people', { city: 'string' }, { dropCollection: true })
  expect([await fresh.promise, await fresh.add({ city: 'Pisa' }), JSONStore.get('people')]).toEqual([0, 1, undefined])
  expect(await idsOf(fresh.find({ city: 'pis' }))).toEqual([1])
})

test('removeCollection leaves a dead accessor, and the name free for other fields', async () => {
  const people = await newCollection(PEOPLE, [{ name: ['a', 'b'] }])
  await people.remove(1)
  expect(await people.removeCollection()).toBe(0)
  expect(JSONStore.get('people')).toBe(people)
  expect([await codeOf(people.add({})), await codeOf(people.findAll())]).toEqual([-50, -50])
  const again = (await JSONStore.init({ people: { searchFields: { name: 'integer' } } })).people
  expect([await again.promise, await again.count(), await again.countAllDirty()]).toEqual([0, 0, 0])
})

test('users have a store each, and one is open at a time', async () => {
  const location = await newPlace()
  const longest = 'Z'.repeat(64)
  await (await openStore({ name: 'ada', ...location })).close()
  await (await JSONStore.init(collections, { username: 'ada' })).people.add({ name: 'first' })
  expect(await codeOf(JSONStore.init(collections, { username: longest }))).toBe(-6)
  expect([await JSONStore.closeAll(), await JSONStore.closeAll()]).toEqual([0, 0])
  expect(await (await JSONStore.init(collections, { username: longest })).people.count()).toBe(0)
  await JSONStore.closeAll()
  expect(JSONStore.get('people')).toBeUndefined()
  expect(await JSONStore.fileInfo()).toEqual(
    [longest, 'ada'].map((name) => ({ name, size: expect.toSatisfy((size) => size > 4000), isEncrypted: false })),
  )

  const onSuccess = vi.fn()
  expect([await JSONStore.destroy(longest, { onSuccess }), await JSONStore.destroy('../ada')]).toEqual([0, 0])
  expect(await (await JSONStore.init(collections, { username: 'ada' })).people.count()).toBe(1)
  expect(await JSONStore.destroy({ onSuccess })).toBe(0)
  expect([JSONStore.get('people'), await JSONStore.fileInfo()]).toEqual([undefined, []])
  expect([onSuccess.mock.calls, await listStores(location)]).toEqual([[[0], [0]], ['ada']])
})

test('an empty user name is the default user, to destroy as to init', async () => {
  await newPlace()
  await JSONStore.init(collections, { username: 'ada' })
  await JSONStore.closeAll()
  await JSONStore.init(collections, { username: '' })
  expect([await JSONStore.destroy(''), await JSONStore.fileInfo()]).toMatchObject([0, [{ name: 'ada' }]])
})

test('a password encrypts the store, and only the right one opens it', async () => {
  await newPlace()
  JSONStore.usePassword('overridden')
  const { people } = await JSONStore.init(collections, { password: 'old', localKeyGen: false, pbkdf2Iterations: 1 })
  JSONStore.clearPassword()
  await people.add({ name: 'secret' })
  expect(await JSONStore.fileInfo()).toMatchObject([{ name: 'jsonstore', isEncrypted: true }])
  await JSONStore.init({ orders: {} })
  await JSONStore.init({ orders: {} }, { password: 'old' })
  expect(await codeOf(JSONStore.init(collections, { password: 'wrong' }))).toBe(-3)

  const onFailure = vi.fn()
  expect(await codeOf(JSONStore.changePassword('old', 'new', 'dpk', { onFailure }))).toBe(-7)
  expect(await codeOf(JSONStore.changePassword('old', '', { onFailure }))).toBe(11)
  expect(await codeOf(JSONStore.changePassword('wrong', 'new'))).toBe(24)
  expect(await codeOf(JSONStore.changePassword('old', 'new', 'ada'))).toBe(24)
  expect([await JSONStore.changePassword('old', 'new'), onFailure.mock.calls]).toEqual([0, [[-7], [11]]])
  await JSONStore.closeAll()
  expect(await codeOf(JSONStore.changePassword('new', 'newer'))).toBe(-50)

  expect(await codeOf(JSONStore.init(collections))).toBe(-3)
  expect(await codeOf(JSONStore.init(collections, { password: 'old' }))).toBe(-3)
  JSONStore.usePassword('new')
  expect(await (await JSONStore.init(collections)).people.count({ name: 'secret' })).toBe(1)
})

test('a plain store takes no password, open or closed', async () => {
  await newCollection()
  expect(await JSONStore.setEncryption(true)).toBe(0)
  expect(await codeOf(JSONStore.init(collections, { password: 'x' }))).toBe(-3)
  expect(await codeOf(JSONStore.changePassword('x', 'y'))).toBe(24)
  await JSONStore.closeAll()
  expect(await codeOf(JSONStore.init(collections, { password: 'x' }))).toBe(-3)
})

test('requireOperatingSystemSecurity keeps the key in the secure key store, or fails with -75', async () => {
  await newPlace()
  const options = { requireOperatingSystemSecurity: true }
  expect(await errorOf(JSONStore.init(collections, options))).toMatchObject({
    err: -75,
    res: { message: expect.stringMatching(/secureKeyStore/) },
  })
  expect(await JSONStore.fileInfo()).toEqual([])

  const secureKeyStore = memoryKeyStore()
  JSONStore.configure({ secureKeyStore })
  await (await JSONStore.init(collections, options)).people.add({})
  expect(await JSONStore.fileInfo()).toMatchObject([{ isEncrypted: true }])
  await JSONStore.closeAll()
  await errorOf(JSONStore.init(collections))
  JSONStore.configure({ secureKeyStore: { ...secureKeyStore, get: () => Promise.reject(new Error('Cancelled')) } })
  expect(await codeOf(JSONStore.init(collections, options))).toBe(-75)
  JSONStore.configure({ secureKeyStore })
  expect(await (await JSONStore.init(collections, options)).people.count()).toBe(1)
  await JSONStore.destroy()

  await JSONStore.init(collections, { ...options, username: 'ada', password: 'x' })
  expect([...secureKeyStore.records.keys()]).toEqual(['jsonstore-ada'])
  await JSONStore.destroy()
  expect(secureKeyStore.records.size).toBe(0)

  await JSONStore.init(collections)
  expect(await codeOf(JSONStore.init(collections, options))).toBe(-75)
  await JSONStore.closeAll()
  expect(await codeOf(JSONStore.init(collections, options))).toBe(-75)
})

test('a transaction covers every collection, shows its own writes, and can roll back', async () => {
  const people = await newCollection(PEOPLE, [{ name: 'kept' }])
  const { orders } = await JSONStore.init({ orders: {} })
  expect(await JSONStore.startTransaction()).toBe(0)
  await Promise.all([people.clear(), people.add({ name: ['a', 'b'] }), orders.add({})])
  expect([await idsOf(people.find({ name: 'b' }, { exact: true })), await orders.countAllDirty()]).toEqual([[2], 1])
  expect(await JSONStore.rollbackTransaction()).toBe(0)
  expect([await idsOf(people.find({ name: 'kept' })), await orders.count()]).toEqual([[1], 0])

  JSONStore.startTransaction()
  orders.add({})
  const refused = people.replace({ _id: 9, json: {} })
  expect([await JSONStore.commitTransaction(), await codeOf(refused)]).toEqual([0, -11])
  await JSONStore.closeAll()
  expect(await (await JSONStore.init({ orders: {} })).orders.count()).toBe(1)
})

test('what a transaction refuses, and refusing keeps the accessors', async () => {
  await newPlace()
  const steps = ['startTransaction', 'commitTransaction', 'rollbackTransaction']
  for (const src of steps) expect(await errorOf(JSONStore[src]())).toMatchObject({ src, err: -50 })
  const { people } = await JSONStore.init(collections)
  for (const src of steps.slice(1)) expect(await codeOf(JSONStore[src]())).toBe(-42)
  await JSONStore.startTransaction()
  const refused = [JSONStore.startTransaction(), JSONStore.closeAll(), JSONStore.destroy(), people.removeCollection()]
  expect(await Promise.all(refused.map(codeOf))).toEqual([-41, -45, -46, -47])
  expect([JSONStore.get('people'), (await JSONStore.fileInfo()).length]).toEqual([people, 1])
  expect(await errorOf(JSONStore.init({ orders: {} }))).toMatchObject({ err: -44, col: 'orders' })
  expect([await people.add({}), await JSONStore.commitTransaction()]).toEqual([1, 0])
})

test('calls issued without waiting run in order, through opening, closing and destroying', async () => {
  await newPlace()
  const people = () => JSONStore.get('people')
  const calls = [
    JSONStore.init(collections).then(Object.keys),
    ...Array.from({ length: 50 }, (_, age) => people().add({ age })),
    people().replace({ _id: 50, json: { age: 99 } }),
    people().remove({ age: 0 }, { exact: true }),
    people().count(),
    JSONStore.closeAll(),
    codeOf(people().count()),
    JSONStore.init(collections).then(Object.keys),
    people().findById([1, 2, 50]),
    JSONStore.destroy(),
    JSONStore.init(collections).then(Object.keys),
    people().count(),
  ]
  const found = [
    { _id: 2, json: { age: 1 } },
    { _id: 50, json: { age: 99 } },
  ]
  expect((await Promise.all(calls)).slice(51)).toEqual([1, 1, 49, 0, -50, ['people'], found, 0, ['people'], 0])
  expect(await people().add({})).toBe(1)
})

test('analytics tells of the files once in a run, and of each operation', async () => {
  const events = []
  await newPlace({ onAnalytics: (event) => events.push(event) })
  await JSONStore.init(collections)
  expect(events).toEqual([])
  const before = Date.now()
  const { people } = await JSONStore.init(collections, { analytics: true })
  await people.add({ name: 'secret' })
  await errorOf(people.find(5))
  await JSONStore.init(collections, { analytics: true })
  await JSONStore.init(collections, { analytics: false })
  await people.count()
  const operation = (name, code) => ({
    type: 'operation',
    operation: name,
    collection: 'people',
    username: 'jsonstore',
    startTime: expect.toSatisfy((time) => time >= before),
    endTime: expect.toSatisfy((time) => time >= before && time <= Date.now()),
    code,
  })
  expect(events).toEqual([
    { type: 'fileInfo', files: [{ name: 'jsonstore', size: expect.any(Number), isEncrypted: false }] },
    operation('initCollection', 0),
    operation('store', 0),
    operation('find', 6),
    operation('initCollection', 0),
  ])
})

test('configure refuses what it cannot use', () => {
  for (const options of [{ folder: 'x' }, { directory: '' }, { driver: {} }, { serverUrl: 'example.com' }, 'x']) {
    expect(() => JSONStore.configure(options)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
  }
})

test('closeAll forgets the accessors at once when no call is under way', async () => {
  await newCollection()
  const closing = JSONStore.closeAll()
  expect(JSONStore.get('people')).toBeUndefined()
  await closing
})
