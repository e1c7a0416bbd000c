import { restoreStore } from 'haversack'
import { expect, test } from 'vitest'
import { canBackUp } from '#platform'
import { expectError, ids, newPlace, newStore } from '../support/stores.js'

const collections = { items: { indexes: ['name', 'tags', { fields: ['code'], unique: true }], search: ['text'] } }
const item = (word, n, padding = 20) => ({
  _id: `${word}${1000 + n}`,
  name: `${word}name${n}`,
  code: `${word}${n}`,
  tags: [`${word}tag`, n],
  text: `${word}text n${n}`,
  padding: word.repeat(padding),
})
const items = (word, count, padding) => Array.from({ length: count }, (_, n) => item(word, n, padding))

test('compacting gives the space back, and leaves documents, indexes, search and pending changes as they were', async () => {
  const { open } = await newPlace()
  const store = await open({ collections })
  const collection = store.collection('items')
  await collection.insertMany([...items('gone', 60, 5000), ...items('kept', 10)])
  await collection.acknowledge(await collection.pending())
  await collection.removeMany({ tags: 'gonetag' }, { track: false })
  await collection.remove('kept1000')
  await collection.update('kept1001', { $set: { text: 'edited' } })
  await collection.insert(item('fresh', 0))

  const { before, after } = await store.compact()
  expect([before > 1_200_000, after < 150_000, (await store.info()).size]).toEqual([true, true, after])

  await collection.insert(item('later', 0))
  await expectError(collection.insert({ code: 'kept2' }), 'UNIQUE_VIOLATION')
  await store.close()
  const again = await open({ collections })
  const reopened = again.collection('items')
  expect({
    count: await reopened.count(),
    byTag: ids(await reopened.find({ tags: 3 })),
    found: [ids(await reopened.search('n4')), ids(await reopened.search('edited')), await reopened.search('gonetext')],
    pending: (await reopened.pending()).map(({ operation, doc }) => `${operation} ${doc.name}`),
    problems: await again.check(),
  }).toEqual({
    count: 11,
    byTag: ['kept1003'],
    found: [['kept1004'], ['kept1001'], []],
    pending: ['remove keptname0', 'update keptname1', 'insert freshname0', 'insert latername0'],
    problems: [],
  })
})

test('calls keep their order around compacting, and an open iterator and a live query go on', async () => {
  const store = await newStore()
  const collection = store.collection('items')
  const all = Array.from({ length: 700 }, (_, n) => ({ _id: `i${1000 + n}` }))
  await collection.insertMany([{ _id: 'a' }, ...all])
  await collection.remove('a')
  const shown = new Promise((resolve) => collection.watch({ late: true }).subscribe((docs) => docs[0] && resolve(docs)))
  const seen = []
  for await (const { _id } of collection.iterate({ late: { $exists: false } })) {
    if (seen.push(_id) !== 10) continue
    const calls = [collection.count(), store.compact(), collection.insert({ _id: 'z', late: true }), collection.count()]
    expect((await Promise.all(calls)).filter(Number.isInteger)).toEqual([700, 701])
  }
  expect([seen, ids(await shown)]).toEqual([ids(all), ['z']])
  await store.close()
  await expectError(store.compact(), 'STORE_CLOSED')
})

if (canBackUp) {
  test('a backup holds nothing that was removed or overwritten, in documents, indexes or search words', async () => {
    const { open, location } = await newPlace()
    const store = await open({ key: undefined, collections })
    const collection = store.collection('items')
    const mixed = items('kept', 30).flatMap((kept, n) => [kept, item('zqzq', n, n % 3 ? 20 : 2000)])
    await collection.insertMany(mixed)
    await collection.putMany([{ ...item('xjxj', 0), _id: 'edited' }])
    await collection.acknowledge(await collection.pending())
    const counts = async () => {
      const text = await (await store.backup()).text()
      return ['zqzq', 'xjxj', 'kepttext'].map((word) => text.includes(word))
    }
    expect(await counts()).toEqual([true, true, true])

    await collection.removeMany({ tags: 'zqzqtag' })
    await collection.put({ _id: 'edited', text: 'other' })
    // Until it is acknowledged, a removal's document is still the app's to read.
    expect(await counts()).toEqual([true, false, true])
    await collection.acknowledge(await collection.pending())
    expect(await counts()).toEqual([false, false, true])

    await restoreStore({ ...location, name: 'copy', backup: await store.backup() })
    for (const each of [store, await open({ name: 'copy', key: undefined })]) {
      expect([(await each.collection('items').search('kepttext')).length, await each.check()]).toEqual([30, []])
    }
  })
}
