import { expect, test } from 'vitest'
import { expectError, newCollection, newPlace } from '../support/stores.js'

const ALDER = {
  _id: 'a',
  name: 'Alder',
  address: { city: 'Lucca' },
  lines: [{ sku: 'x' }, { sku: 'y' }],
  history: [{ _id: 'a', name: 'Old' }],
}

const SLIPS = [
  (d) => (d.address = { city: 'Pisa' }),
  (d) => Object.assign(d.address, { zip: '1' }),
  (d) => Object.assign(d.address, { city: 'Lucca' }),
  (d) => (d.extra ??= {}),
  (d) => (d.previous = { _id: d._id, name: d.name }),
  (d) => d.lines.pop(),
  (d) => d.history.pop(),
  (d) => d.lines.splice(0, 1),
  (d) => d.lines.push({ sku: 'z' }),
  (d) => d.lines.reverse(),
  (d) => ({ ...d.lines.shift() }),
  (d) => ({ name: (d.name = 'Birch') }),
  (d) => (d.name = 'Birch'),
  (d) => (d.name = null),
  (d) => (d.at = new Date()),
  (d) => delete d.name,
  async (d) => d,
  () => Promise.reject(new Error('late')),
]

test('a function that returns anything but the document is refused, and changes nothing', async () => {
  const items = await newCollection({}, [ALDER])
  for (const slip of SLIPS) {
    await expectError(items.update('a', slip), 'INVALID_UPDATE', 'whole new document')
    await expectError(items.updateMany({}, slip), 'INVALID_UPDATE', 'whole new document')
  }
  expect(await items.find()).toEqual([ALDER])
})

test('a slip in a transaction or a migration loses nothing', async () => {
  const { open } = await newPlace()
  const store = await open({ version: 1 })
  await store.collection('items').insert(ALDER)
  const slip = (tx) => tx.collection('items').updateMany({}, (d) => d.lines.pop())
  await expectError(store.transaction(slip), 'INVALID_UPDATE', 'a part of the document')
  await store.close()
  await expectError(open({ version: 2, migrations: { 2: slip } }), 'MIGRATION_FAILED', 'a part of the document')
  expect(await (await open({ version: 1 })).collection('items').find()).toEqual([ALDER])
})

test('a function may edit and then return a copy, or return a new document', async () => {
  const items = await newCollection()
  const { _id, history, ...rest } = ALDER
  const edited = (copy) => (d) => copy(Object.assign(d, { n: 1 }))
  for (const [update, expected] of [
    [edited((d) => d), { ...ALDER, n: 1 }],
    [edited((d) => ({ ...d, m: 2 })), { ...ALDER, n: 1, m: 2 }],
    [edited((d) => JSON.parse(JSON.stringify(d))), { ...ALDER, n: 1 }],
    [edited(({ history, ...others }) => others), { _id, ...rest, n: 1 }],
    [edited(({ _id, ...others }) => others), { ...ALDER, n: 1 }],
    [(d) => ({ ...d.address }), { _id, city: 'Lucca' }],
  ]) {
    await items.put(ALDER)
    expect(await items.update('a', update)).toEqual(expected)
  }
})

test('undefined under $set removes the field, and under other operators does nothing', async () => {
  const items = await newCollection({}, [{ _id: 'a', city: 'Pisa', n: 1, tags: ['x'] }])
  await items.update('a', {
    $set: { city: undefined, 'no.such': undefined, address: { zip: undefined } },
    $inc: { n: undefined },
    $push: { tags: undefined, people: { name: 'Bo', age: undefined } },
    $addToSet: { other: undefined },
    $pull: { tags: undefined },
    $unset: undefined,
  })
  expect(await items.find()).toStrictEqual([{ _id: 'a', n: 1, tags: ['x'], address: {}, people: [{ name: 'Bo' }] }])
  for (const operator of ['$push', '$addToSet']) {
    await expectError(items.update('a', { [operator]: { tags: { $each: undefined } } }), 'INVALID_UPDATE', '$each')
  }
})
