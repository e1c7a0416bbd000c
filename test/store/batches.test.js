import { expect, test } from 'vitest'
import { expectError, ids, newCollection, newStore } from '../support/stores.js'

const numbered = (count, prefix = '') => Array.from({ length: count }, (_, n) => ({ _id: `${prefix}${1e5 + n}`, n }))
const changes = async (items) => (await items.pending()).map(({ id, operation }) => `${operation} ${id}`)

test('any number of documents is written whole, and nothing besides', async () => {
  const items = await newCollection({ indexes: ['n'] })
  let total = 0
  for (const count of [1, 2, 3, 4, 5, 129]) {
    const documents = numbered(count, `${count}-`)
    await items.insertMany(documents)
    await items.putMany(documents.map((document) => ({ ...document, count })))
    total += count
    expect([ids(await items.find({ count })), await items.count()]).toEqual([ids(documents), total])
  }
})

test('more documents than one statement takes are still all or nothing', async () => {
  const items = await newCollection({})
  const documents = numbered(8195)
  await expectError(items.insertMany([...documents, documents[0]]), 'DUPLICATE_ID')
  expect(await items.count()).toBe(0)
  await items.insertMany(documents)
  expect([await items.count(), await items.get(documents.at(-1)._id)]).toEqual([8195, documents.at(-1)])
})

test('inserts made together keep their order, collection, tracking and own outcome', async () => {
  const store = await newStore()
  const [items, others] = [store.collection('items'), store.collection('others')]
  const written = []
  items.changes().subscribe((change) => written.push(...change.written))
  const outcomes = await Promise.allSettled([
    items.insert({ _id: 'c' }),
    items.insert({ _id: 'a' }),
    items.insert({ _id: 'quiet' }, { track: false }),
    items.insert({ _id: 'gone' }),
    others.insert({ _id: 'a' }),
    items.remove('gone'),
    items.remove('b'),
    items.insert({ _id: 'b' }),
    items.insert({ _id: 'c', second: true }),
    items.insert({ _id: 'd' }),
  ])
  expect(outcomes.map(({ value, reason }) => reason?.code ?? value._id ?? value).join(' ')).toBe(
    'c a quiet gone a true false b DUPLICATE_ID d',
  )
  expect(await items.find()).toEqual(['a', 'b', 'c', 'd', 'quiet'].map((_id) => ({ _id })))
  expect(await changes(items)).toEqual(['insert c', 'insert a', 'insert b', 'insert d'])
  expect(await changes(others)).toEqual(['insert a'])
  expect(written).toEqual(expect.arrayContaining(['a', 'b', 'c', 'd', 'quiet']))
})

test('many untracked documents hide no insert that is pending, before them or after', async () => {
  const items = await newCollection({})
  await items.insertMany(numbered(100, 'first'), { track: false })
  await items.insert({ _id: 'between' })
  await items.putMany(numbered(100, 'second'), { track: false })
  await items.insert({ _id: 'after' })
  expect(await changes(items)).toEqual(['insert between', 'insert after'])
})

test('a get or an indexed find sees the writes called before it, and none called after', async () => {
  const items = await newCollection({ indexes: ['n'] }, [{ _id: 'a', n: 1 }])
  const reads = () => Promise.all([items.get('b'), items.find({ n: 1 }).then(ids)])
  // The first array on the path also outdates the plan of the find.
  const [before, , after] = await Promise.all([reads(), items.insert({ _id: 'b', n: [1] }), reads()])
  expect([before, after]).toEqual([
    [undefined, ['a']],
    [{ _id: 'b', n: [1] }, ['a', 'b']],
  ])
})

test('an indexed find with nothing ahead of it notices the first array on its path', async () => {
  const items = await newCollection({ indexes: ['n'] }, [{ _id: 'b', n: 1 }])
  expect(ids(await items.find({ n: 1 }))).toEqual(['b'])
  await items.insert({ _id: 'a', n: [1] })
  expect(ids(await items.find({ n: 1 }))).toEqual(['a', 'b'])
})
