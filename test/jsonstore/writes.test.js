import { JSONStore } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { newDriver } from '#platform'
import { codeOf, dirtyOf, errorOf, idsOf, newCollection, newPlace, PEOPLE } from './helpers.js'

const TAGGED = { additionalSearchFields: { Tag: 'string' } }
const jsonOf = async (promise) => (await promise).map((found) => found.json)

test('add takes objects as JSON sees them, and copies them at once', async () => {
  const people = await newCollection()
  const person = { name: 'a', _id: 'own', born: new Date(0), lost: undefined, odd: Number.NaN, text: '"\0\x01\\\ud800' }
  const adding = people.add([person, new (class Person {})(), JSON.parse('{"__proto__":{"x":1}}')])
  person.name = 'changed'
  expect([await adding, await people.add([])]).toEqual([3, 0])
  const found = await people.findAll()
  expect(JSON.stringify(found)).toBe(
    `[{"_id":1,"json":${JSON.stringify({ ...person, name: 'a' })}},{"_id":2,"json":{}},{"_id":3,"json":{"__proto__":{"x":1}}}]`,
  )
  found[0].json.name = 'changed'
  expect(await people.count({ name: 'changed' })).toBe(0)
})

test('a refused add stores nothing', async () => {
  const people = await newCollection()
  for (const data of [7, 'a', null, undefined, [{}, []], [{}, 1], new Array(1)]) {
    expect(await codeOf(people.add(data))).toBe(10)
  }
  expect(await codeOf(people.add({}, { additionalSearchFields: { tag: 'x' } }))).toBe(21)
  const cycle = {}
  cycle.self = cycle
  const deep = JSON.parse(`${'{"a":'.repeat(100)}1${'}'.repeat(100)}`)
  for (const [json, message] of [
    [cycle, /cycle/],
    [deep, /nested/],
    [new Date(), /toJSON/],
    [{ text: 'x'.repeat(2 ** 24) }, /16 MB/],
  ]) {
    const error = await errorOf(people.add([{}, json]))
    expect([error.err, error.res.message]).toEqual([-20, expect.stringMatching(message)])
  }
  expect([await people.count(), await people.add(deep.a)]).toEqual([0, 1])
})

test('a 10 MB document comes back whole', async () => {
  const people = await newCollection()
  const photo = '0123456789'.repeat(1_050_000)
  await people.add({ name: 'big', photo })
  const [found] = await people.find({ name: 'big' })
  expect(found.json.photo === photo).toBe(true)
})

test('additional fields are searchable, stay out of json and survive replace and change', async () => {
  const people = await newCollection(PEOPLE, [], TAGGED)
  await people.add([{ name: 'a' }, { name: 'b' }], { additionalSearchFields: { TAG: 'red' } })
  await people.add({ name: 'c', tag: 'red' })
  await people.replace({ _id: 1, json: { name: 'd', tag: 'blue' } })
  await people.change([{ name: 'b', age: 1 }], { replaceCriteria: ['name'] })
  expect(await jsonOf(people.find({ tag: 'red' }, { exact: true }))).toEqual([
    { name: 'd', tag: 'blue' },
    { name: 'b', age: 1 },
  ])
})

test('an id is never given out twice', async () => {
  const people = await newCollection(PEOPLE, [{}, {}])
  await people.erase(2)
  await people.add({})
  expect(await idsOf(people.findAll())).toEqual([1, 3])
  await people.remove(1)
  expect(await people.clear()).toBe(0)
  expect([await people.count(), await people.getAllDirty()]).toEqual([0, []])
  await JSONStore.closeAll()
  await JSONStore.init({ people: { searchFields: PEOPLE } })
  await people.add({})
  expect(await dirtyOf(people)).toEqual(['4 add'])
})

test('replace swaps and re-indexes all of its documents, or none', async () => {
  const people = await newCollection(PEOPLE, [{ name: 'a', age: 1 }, { name: 'b' }])
  expect([await people.replace({ _id: '1', json: { name: 'c' } }), await people.replace([])]).toEqual([1, 0])
  expect([await people.find({ name: 'c' }), await people.count({ age: 1 })]).toEqual([
    [{ _id: 1, json: { name: 'c' } }],
    0,
  ])
  for (const bad of [null, 1, { name: 'x' }, { _id: 1, json: [] }, [{ _id: 1.5, json: {} }]]) {
    expect(await codeOf(people.replace(bad))).toBe(10)
  }

  await people.remove(2)
  const documents = [1, 2, '99'].map((_id) => ({ _id, json: { name: 'lost' } }))
  const onFailure = vi.fn()
  expect(await errorOf(people.replace(documents, { onFailure }))).toMatchObject({ err: -11, doc: documents.slice(1) })
  expect([onFailure.mock.calls, await people.count({ name: 'lost' })]).toEqual([[[documents.slice(1)]], 0])
})

test('remove takes documents, ids and queries, which are fuzzy by default', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'fa', 'fb', 'f', 'g', 'h', 'i']
  const people = await newCollection(
    PEOPLE,
    names.map((name) => ({ name })),
  )
  const removals = [
    [1, 1],
    [1, 0],
    [{ _id: '2', json: { name: 'c' } }, 1],
    [[3, 4, 4, 99], 2],
    [[], 0],
    [{ name: undefined }, 0],
    [{ name: 'f' }, 1, { exact: true }],
    [[{ NAME: 'F' }, { _id: 5, json: {} }, { name: 'fa' }], 3],
    [{ _id: 1 }, 0],
  ]
  for (const [target, count, options] of removals) expect(await people.remove(target, options)).toBe(count)
  for (const bad of ['a', null, undefined, 1.5, { name: {} }, [1, 'a']])
    expect(await codeOf(people.remove(bad))).toBe(10)
  expect(await codeOf(people.remove([{ name: 'g' }, { city: 'x' }]))).toBe(22)
  expect([await idsOf(people.findAll()), await people.remove({}), await people.count()]).toEqual([[9, 10, 11], 3, 0])
})

test('an object that only looks empty, such as a promise that was not awaited, is neither a query nor a document', async () => {
  const documents = [{ name: 'a' }, { name: 'b' }]
  const people = await newCollection(PEOPLE, documents)
  const hidden = [people.findById(1), Promise.resolve(1), new Set([1]), new Map([['name', 'a']])]
  for (const query of [...hidden, new Date(), Object.create({ name: 'a' })]) {
    const calls = [people.remove(query), people.erase([query]), people.find(query), people.count(query)]
    calls.push(people.advancedFind([query]), JSONStore.init({ other: { searchFields: query } }))
    expect(await Promise.all(calls.map(codeOf))).toEqual([10, 10, 6, 6, 6, 6])
  }
  for (const json of hidden) {
    const calls = [people.add(json), people.replace({ _id: 1, json }), people.change([json], { addNew: true })]
    for (const error of await Promise.all(calls.map(errorOf))) {
      expect([error.err, error.res.message]).toEqual([-20, expect.stringMatching(/promise/)])
    }
  }
  expect(await jsonOf(people.advancedFind([JSONStore.QueryPart()]))).toEqual(documents)
  class ByName {
    name = 'a'
  }
  expect([await people.remove(new ByName()), await people.remove(Object.create(null))]).toEqual([1, 1])
})

test('change replaces every match whole, whatever the order of its inputs', async () => {
  const people = await newCollection(PEOPLE, [{ name: 'a', old: 1 }, { name: 'ab' }, { name: 'a' }, { name: 'gone' }])
  await people.remove(4)
  const inputs = [{ name: 'new', age: 1 }, { NAME: 'ab' }, { name: 'a', age: 2 }, { name: 'gone' }, { name: 'new' }, {}]
  expect(await people.change(inputs, { replaceCriteria: ['Name'] })).toBe(3)
  expect(await jsonOf(people.findAll())).toEqual([inputs[2], inputs[1], inputs[2]])
  expect(await dirtyOf(people)).toEqual(['4 remove'])
  expect(await people.change(inputs, { replaceCriteria: ['name'], addNew: true, markDirty: true })).toBe(7)
  expect(await jsonOf(people.findById([5, 6, 7, 8]))).toEqual([{ name: 'new' }, { name: 'gone' }, {}])
  expect(await people.countAllDirty()).toBe(7)
})

test('the criteria of change', async () => {
  const people = await newCollection(PEOPLE, [
    { name: 'a', age: 1 },
    { name: 'a', age: 2 },
  ])
  const change = (json, replaceCriteria, addNew) => people.change([json], { replaceCriteria, addNew })
  expect(await change({ name: 'a', age: '2' }, ['name', 'age'])).toBe(1)
  expect(await change({ _id: 1, name: 'a', age: 1 }, ['_id', 'json'])).toBe(1)
  expect(await change({ age: 1, name: null }, ['name', 'age'])).toBe(0)
  expect(await change({ age: 1 }, ['name', 'age'])).toBe(1)
  for (const none of [undefined, [], ['name', 'city']]) expect(await change({ name: 'a' }, none)).toBe(0)
  expect(await codeOf(change({ name: 'a' }, ['_id', 'city'], true))).toBe(32)
  for (const bad of [{}, [1], null]) expect(await codeOf(people.change(bad))).toBe(30)
  expect([await people.change([]), await people.count(), await change({ name: 'a' }, [], true)]).toEqual([0, 2, 1])
})

test('an input of change may have 500 values in its criteria, and no more', async () => {
  const people = await newCollection()
  const change = (length) =>
    people.change([{ name: Array.from({ length }, (_, at) => `n${at}`) }], { replaceCriteria: ['name'], addNew: true })
  expect([await change(500), await change(500), await people.count()]).toEqual([1, 1, 1])
  expect(await errorOf(change(3000))).toMatchObject({ err: 32, res: { message: expect.stringContaining('500') } })
})

/** A driver that states a limit as those of phones do, and shows `onBatch` what it is sent. */
function limitedDriver(maxWriteText, onBatch) {
  const real = newDriver()
  const acquire = async (name) => {
    const file = await real.acquire(name)
    const connect = file.connect.bind(file)
    file.connect = async (key) => {
      const connection = await connect(key)
      const batch = connection.batch.bind(connection)
      connection.batch = (statements, ...rest) => {
        onBatch(statements)
        return batch(statements, ...rest)
      }
      return Object.assign(connection, { maxWriteText })
    }
    return file
  }
  return { ...real, acquire }
}

test.each([
  ['replace', (people, inputs) => people.replace(inputs.map((json) => ({ _id: json.age, json })))],
  ['change', (people, inputs) => people.change(inputs, { replaceCriteria: ['age'] })],
])("%s starts a new statement once the driver's maxWriteText is reached", async (_, write) => {
  const sent = []
  await newPlace({ driver: limitedDriver(2500, (statements) => sent.push(...statements)) })
  const { people } = await JSONStore.init({ people: { searchFields: PEOPLE } })
  const ages = [1, 2, 3, 4, 5, 6, 7]
  await people.add(ages.map((age) => ({ age })))

  const photo = 'x'.repeat(1000)
  const inputs = ages.map((age) => ({ age, photo }))
  expect(await write(people, inputs)).toBe(7)
  const documentsSent = sent.map(({ params }) => params.filter((value) => String(value).includes(photo)).length)
  expect(documentsSent.filter((count) => count > 0)).toEqual([3, 3, 1])
  expect(await jsonOf(people.findAll())).toEqual(inputs)
})

test('enhance adds a method to every collection', async () => {
  const people = await newCollection()
  const { orders } = await JSONStore.init({ orders: {} })
  function shout() {
    return this.name.toUpperCase()
  }
  const attempts = [[1, shout], ['shout'], ['find', shout], ['__proto__', shout], ['shout', shout], ['shout', shout]]
  expect(attempts.map(([name, method]) => people.enhance(name, method))).toEqual([2, 3, 14, 14, 0, 14])
  expect(orders.shout()).toBe('ORDERS')
})

test('toString gives the accessor and some documents, and logs none of them', async () => {
  const log = vi.spyOn(console, 'debug').mockImplementation(() => {})
  const people = await newCollection(PEOPLE, new Array(105).fill({ name: 'secret' }))
  expect(people.searchFields).toEqual(PEOPLE)
  expect(await people.toString(0)).toEqual({ collection: people })
  expect(people.searchFields).toEqual({ ...PEOPLE, _id: 'number' })
  const shown = (...limits) => idsOf(people.toString(...limits).then(({ docs }) => docs))
  expect([(await shown()).length, (await shown('x')).length]).toEqual([100, 105])
  expect([await shown(2, 1), await shown(-2, 1), await shown(0, 1)]).toEqual([[2, 3], [105, 104], []])
  expect(log.mock.calls[1]).toEqual(['JSONStore collection people of jsonstore, 100 documents'])
  log.mockRestore()
})
