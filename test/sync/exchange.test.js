import { restoreStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { collect, expectError, ids } from '../support/stores.js'
import { BACKENDS, inTurn, loseNextAnswer, newDevice, newServer, tokenFor, twoDevices } from './support.js'

describe.each(BACKENDS)('on %s', (backend) => {
  test('inserts, edits and removals reach the other device, over several batches and pages', async () => {
    const site = await newServer(backend)
    const many = Array.from({ length: 2300 }, (_, n) => ({ _id: `n${n}`, n }))
    const large = Array.from({ length: 3 }, (_, n) => ({ _id: `large${n}`, text: 'x'.repeat(900_000) }))
    const [a, b] = await twoDevices(site, [...many, ...large])
    await b.items.updateMany({ n: { $lt: 10 } }, { $set: { edited: true } })
    await b.items.removeMany({ n: { $gte: 2000 } })
    await inTurn(b, a)
    expect([await a.items.count(), await a.items.count({ edited: true })]).toEqual([2003, 10])
    expect(await a.all()).toEqual(await b.all())
    expect([await a.items.pending(), await b.items.pending(), await a.store.check()]).toEqual([[], [], []])
    expect((await collect(site.items().iterate())).length).toBe(2003)
  })

  test('any name, key and text arrives as it was', async () => {
    const site = await newServer(backend)
    const [space, name] = ["it's/a ?space#%", 'a\0"b']
    const options = { space, collections: [name], claims: { spaces: [space] } }
    const [a, b] = [await newDevice(site, options), await newDevice(site, options)]
    const odd = JSON.parse('{"__proto__":{"x":1},"":"\\u0000\\u0001\\ud800","$k.\\"":"\\\\u0000 ?"}')
    const names = ['\0', '\x01', "'", '😀'.repeat(512), `${'😀'.repeat(511)}x`]
    await a.store.collection(name).insertMany(names.map((_id) => ({ _id, ...odd })))
    await inTurn(a, b)
    await a.store.collection(name).updateMany({}, { $set: { a: 1 } })
    await b.store.collection(name).updateMany({}, { $set: { b: 1 } })
    await inTurn(a, b, a)
    const expected = [...names].map((_id) => JSON.stringify({ _id, ...odd, a: 1, b: 1 })).sort()
    expect((await a.store.collection(name).find()).map((document) => JSON.stringify(document)).sort()).toEqual(expected)
    expect(await b.sync.conflicts()).toEqual([])
  })

  test('a retried push is not applied twice, and what is edited meanwhile stays pending', async () => {
    const site = await newServer(backend)
    const a = await newDevice(site)
    await a.items.insertMany([{ _id: 'edited', n: 1 }, { _id: 'removed' }, { _id: 'theirs', n: 1 }])
    loseNextAnswer(site)
    await expectError(a.now(), 'OFFLINE')
    await site.items().put({ _id: 'theirs', n: 2 })
    await a.items.update('edited', { $inc: { n: 1 } })
    await a.items.remove('removed')
    await a.store.close()
    await (await a.open()).now()
    const expected = [
      { _id: 'edited', n: 2 },
      { _id: 'theirs', n: 2 },
    ]
    expect([await a.all(), await a.sync.conflicts()]).toEqual([expected, []])
    expect([await site.items().get('edited'), await site.items().get('removed')]).toEqual([expected[0], undefined])
  })

  test('a device that is past the horizon starts over, and keeps its pending edits', async () => {
    const site = await newServer(backend)
    const [a, b] = await twoDevices(
      site,
      ['gone', 'kept', 'edited', 'both'].map((_id) => ({ _id })),
    )
    await a.items.removeMany({ _id: { $in: ['gone', 'both'] } })
    await a.items.insert({ _id: 'new' })
    await a.now()
    await site.restart(undefined, { horizonDays: 0 })
    const { changes } = await (await site.call('team/pull', { collection: 'items' })).json()
    expect(changes.map((change) => change.id)).toEqual(['kept', 'edited', 'new'])

    await b.items.updateMany({ _id: { $in: ['edited', 'both'] } }, { $set: { mine: true } })
    await b.items.insert({ _id: 'offline' })
    const fresh = await newDevice(site)
    await inTurn(b, a, fresh)
    expect(ids(await b.all())).toEqual(['both', 'edited', 'kept', 'new', 'offline'])
    expect([await a.all(), await fresh.all()]).toEqual([await b.all(), await b.all()])
    expect(await b.sync.conflicts()).toMatchObject([{ id: 'both', remote: null, merged: { mine: true } }])
  })

  test('a restored server is noticed even after it has caught up in numbers, and the devices give back what it lost', async () => {
    const site = await newServer(backend)
    const [a, b] = await twoDevices(site, [{ _id: 'old', n: 0 }, { _id: 'still' }, { _id: 'doomed' }])
    await site.restart(site.storage.backUp)
    await a.items.putMany([{ _id: 'old', n: 1 }, { _id: 'lost' }])
    await inTurn(a, b)
    await a.items.put({ _id: 'old', n: 2 })
    await a.now()

    await site.restart(site.storage.restore)
    await site.items().putMany(Array.from({ length: 9 }, (_, n) => ({ _id: `since${n}` })))
    await site.items().remove('doomed')
    await inTurn(a, b, a)
    expect(await b.items.find({ _id: { $not: /^since/ } })).toEqual([
      { _id: 'lost' },
      { _id: 'old', n: 2 },
      { _id: 'still' },
    ])
    expect([await a.all(), await a.items.count()]).toEqual([await b.all(), 12])
    expect(await site.items().get('old')).toEqual({ _id: 'old', n: 2 })
    expect(await b.sync.conflicts()).toMatchObject([{ id: 'old', local: { n: 1 }, merged: { n: 2 } }])
  })

  test('a rejected change moves aside, gives way to the server, and blocks nothing', async () => {
    const seen = []
    const validate = ({ user, doc, previous }) => {
      seen.push([user, doc?._id, previous?.total])
      return doc === null ? false : doc.total < 0 ? 'No negative totals.' : undefined
    }
    const site = await newServer(backend, { validate })
    const [a] = await twoDevices(site, [
      { _id: 'a', total: 1 },
      { _id: 'b', total: 1 },
    ])
    await a.items.putMany([
      { _id: 'a', total: -1 },
      { _id: 'bad', total: -2 },
      { _id: 'good', total: 3 },
    ])
    await a.items.remove('b')
    await a.now()
    expect(seen).toContainEqual(['ada', 'a', 1])
    expect(await a.all()).toEqual([
      { _id: 'a', total: 1 },
      { _id: 'b', total: 1 },
      { _id: 'good', total: 3 },
    ])
    const rejected = await a.sync.rejected()
    expect(rejected.map(({ id, direction, reason, doc }) => [id, direction, reason, doc?.total]).sort()).toEqual([
      ['a', 'push', 'No negative totals.', -1],
      ['b', 'push', 'The server refused the change.', undefined],
      ['bad', 'push', 'No negative totals.', -2],
    ])
    await a.sync.dismiss(rejected[0])
    expect(a.status()).toMatchObject({ state: 'idle', pending: 0, rejected: 2 })
  })

  test("the backend's own writes reach devices, and its updates lose none of theirs", async () => {
    const site = await newServer(backend)
    const a = await newDevice(site)
    const { _id } = await site.items().put({ n: 0 })
    await Promise.all(Array.from({ length: 8 }, () => site.items().update(_id, { $inc: { n: 1 } })))
    await site.items('other').put({ _id: 'elsewhere' })
    await expectError(site.items().put({ n: Number.NaN }), 'INVALID_DOCUMENT')
    await a.now()
    expect(await a.all()).toEqual([{ _id, n: 8 }])
    expect([
      await site.items().remove(_id),
      await site.items().remove(_id),
      await site.items().update(_id, {}),
    ]).toEqual([true, false, undefined])
  })
})

describe('after a restore', () => {
  /** `a` has seen every value of `x` and `b` only the first two, when the server goes back to the first. */
  async function restored(values, options) {
    const site = await newServer()
    const [a, b] = await twoDevices(site, [{ _id: 'x', n: values[0] }], options)
    await site.restart(site.storage.backUp)
    for (const [index, n] of values.slice(1).entries()) {
      await a.items.putMany([{ _id: 'x', n }, { _id: 'lost' }])
      await inTurn(...(index === 0 ? [a, b] : [a]))
    }
    await site.restart(site.storage.restore)
    return { site, a, b }
  }

  test.each([
    ['in turn', [0, 1, 2], (a, b) => inTurn(b, a)],
    ['together', [0, 1, 2], (a, b) => Promise.all([b.now(), a.now()])],
    ["when it equals the backup's", [0, 1, 0], inTurn],
  ])('the latest copy stands: %s', async (_, values, reconnect) => {
    const { a, b } = await restored(values)
    await reconnect(a, b)
    await inTurn(a, b, a)
    for (const device of [a, b]) expect(await device.all()).toEqual([{ _id: 'lost' }, { _id: 'x', n: values.at(-1) }])
  })

  test('and after a second', async () => {
    const { site, a } = await restored([0, 1, 1, 1, 1, 1])
    await a.now()
    await site.restart(site.storage.backUp)
    await a.items.put({ _id: 'x', n: 2 })
    await a.now()
    await site.restart(site.storage.restore)
    await a.now()
    expect(await site.items().get('x')).toEqual({ _id: 'x', n: 2 })
  })

  test.each([[{ collections: { items: 'pull' } }], [{ claims: { write: false } }]])(
    'a device that cannot push follows the server, and keeps its copies as conflicts: %j',
    async (options) => {
      const { site, b } = await restored([0, 1], options)
      await site.items().put({ _id: 'x', n: 3 })
      await b.now()
      expect([await b.all(), await b.items.pending()]).toEqual([[{ _id: 'x', n: 3 }], []])
      expect((await b.sync.conflicts()).map(({ local }) => local)).toEqual([{ _id: 'x', n: 1 }, { _id: 'lost' }])
    },
  )
})

describe('past the horizon', () => {
  const removeAndPurge = (site) =>
    site
      .items()
      .remove('x')
      .then(() => site.restart(undefined, { horizonDays: 0 }))

  test('a retried insert is not applied again', async () => {
    const site = await newServer()
    const a = await newDevice(site)
    await a.items.insert({ _id: 'x' })
    loseNextAnswer(site)
    await expectError(a.now(), 'OFFLINE')
    await removeAndPurge(site)
    await a.now()
    expect([await a.all(), await site.items().get('x')]).toEqual([[], undefined])
  })

  test('a document goes also from a device that had only pushed', async () => {
    const site = await newServer()
    const a = await newDevice(site, { collections: { items: 'push' } })
    await a.items.insert({ _id: 'x' })
    await a.now()
    await removeAndPurge(site)
    await startSync(a.store, {
      url: site.url,
      token: await tokenFor(),
      space: 'team',
      collections: ['items'],
      live: false,
    }).now()
    expect(await a.all()).toEqual([])
  })
})

describe('conflicts', () => {
  const START = { _id: 'x', name: 'A', address: { city: 'Pisa', zip: 1 }, tags: ['a'], fax: 1 }

  async function clash(theirs, mine, options) {
    const [a, b] = await twoDevices(await newServer(), [START], options)
    await theirs(a.items)
    await mine(b.items)
    await inTurn(a, b, a)
    expect(await a.all()).toEqual(await b.all())
    return { result: await b.items.get('x'), conflicts: await b.sync.conflicts(), b }
  }
  const set = ($set) => (items) => items.update('x', { $set })
  const remove = (items) => items.remove('x')

  test('edits to different fields both survive, at any depth, however many were made offline', async () => {
    const mine = async (items) => {
      await items.update('x', { $set: { 'address.zip': 2 } })
      await items.update('x', { $unset: { fax: 1 }, $set: { name: 'same' } })
    }
    const { result, conflicts } = await clash(set({ 'address.city': 'Lucca', name: 'same' }), mine)
    expect([result, conflicts]).toEqual([
      { _id: 'x', name: 'same', address: { city: 'Lucca', zip: 2 }, tags: ['a'] },
      [],
    ])
  })

  test('on the same field the server wins, and the losing value stays until dismissed', async () => {
    const { result, conflicts, b } = await clash(
      set({ name: 'theirs', tags: ['b'] }),
      set({ name: 'mine', tags: ['c'], fax: 2 }),
    )
    expect(result).toMatchObject({ name: 'theirs', tags: ['b'], fax: 2 })
    expect(conflicts).toMatchObject([
      {
        collection: 'items',
        id: 'x',
        fields: ['name', 'tags'],
        base: START,
        local: { name: 'mine' },
        remote: { fax: 1 },
        merged: result,
      },
    ])
    await b.store.close()
    await b.open()
    expect(await b.sync.conflicts()).toEqual(conflicts)
    await b.sync.dismiss(conflicts[0])
    expect(await b.sync.conflicts()).toEqual([])
  })

  test('an edit beats a removal from either side, and two removals agree', async () => {
    expect(await clash(remove, set({ name: 'mine' }))).toMatchObject({
      result: { name: 'mine' },
      conflicts: [{ remote: null }],
    })
    expect(await clash(set({ name: 'theirs' }), remove)).toMatchObject({
      result: { name: 'theirs' },
      conflicts: [{ local: null }],
    })
    expect(await clash(remove, remove)).toMatchObject({ result: undefined, conflicts: [] })
  })

  test('a resolver overrides the default, unless it fails', async () => {
    const names = [set({ name: 'theirs' }), set({ name: 'mine' })]
    const join = async ({ merged, local, remote }) => ({ ...merged, name: `${remote.name}+${local.name}` })
    expect(await clash(...names, { resolve: join })).toMatchObject({
      result: { name: 'theirs+mine' },
      conflicts: [{ merged: { name: 'theirs+mine' } }],
    })
    expect(await clash(...names, { resolve: () => null })).toMatchObject({
      result: undefined,
      conflicts: [{ merged: null }],
    })
    expect(await clash(names[0], remove, { resolve: () => null })).toMatchObject({ result: undefined })
    for (const resolve of [() => Promise.reject(new Error('bug')), () => ({ n: Number.NaN })]) {
      expect(await clash(...names, { resolve })).toMatchObject({
        result: { name: 'theirs' },
        conflicts: [{ local: { name: 'mine' } }],
      })
    }
  })

  test('a removal after a merge with a document of the same id reaches the server', async () => {
    const site = await newServer()
    const [a, b] = [await newDevice(site), await newDevice(site, { collections: { items: 'pull' } })]
    await Promise.all([a.items.insert({ _id: 'x', a: 1 }), b.items.insert({ _id: 'x', b: 1 })])
    await b.items.pending()
    await inTurn(a, b)
    expect(await b.all()).toEqual([{ _id: 'x', a: 1, b: 1 }])
    await b.items.remove('x')
    expect(await b.items.pending()).toMatchObject([{ id: 'x', operation: 'remove' }])
  })
})

describe('a pulled document that the store cannot take', () => {
  const unique = { declaration: { indexes: [{ fields: ['email'], unique: true }] } }

  test('is held, stops no other, and comes in once there is room', async () => {
    const site = await newServer()
    const [a, b] = await twoDevices(
      site,
      [{ _id: 'a', email: 'same' }, { _id: 'b', email: 'same' }, { _id: 'c' }],
      unique,
    )
    expect(ids(await b.all())).toEqual(['a', 'c'])
    const [held] = await b.sync.rejected()
    expect(held).toMatchObject({
      id: 'b',
      direction: 'pull',
      reason: expect.stringContaining('"email"'),
      doc: { email: 'same' },
    })
    await b.sync.dismiss(held)
    await b.items.update('a', { $set: { email: 'other' } })
    await inTurn(b, a)
    expect([await b.all(), await b.sync.rejected()]).toEqual([await a.all(), []])
  })

  test('comes in when two documents have swapped a unique value', async () => {
    const [a, b] = await twoDevices(
      await newServer(),
      [
        { _id: 'a', email: 1 },
        { _id: 'b', email: 2 },
      ],
      unique,
    )
    await a.items.putMany([
      { _id: 'a', email: 2 },
      { _id: 'b', email: 1 },
    ])
    await inTurn(a, b)
    expect([await b.all(), await b.sync.rejected(), await b.items.pending()]).toEqual([await a.all(), [], []])
  })

  test('comes in also beside a lasting duplicate, and together with a local edit of another field', async () => {
    const emails = (...values) => values.map((email, n) => ({ _id: `n${n}`, email }))
    const [a, b] = await twoDevices(await newServer(), emails(1, 2, 3, 3, 4, 5), unique)
    await b.items.update('n4', { $set: { note: 'mine' } })
    await a.items.putMany(emails(2, 1, 3, 3, 5, 6))
    await inTurn(a, b)
    expect((await b.all()).map(({ email, note }) => [email, note].join(''))).toEqual(['2', '1', '3', '5mine', '6'])
    expect([(await b.sync.rejected()).map(({ id }) => id), await b.sync.conflicts()]).toEqual([['n3'], []])
  })

  test('is not overwritten by an edit of the older copy, and a schema strips nothing from one that fits', async () => {
    const site = await newServer()
    const [a, b] = await twoDevices(site, [{ _id: 'x', n: 1, extra: true }], {
      declaration: { schema: z.object({ n: z.number() }) },
    })
    expect(await b.all()).toEqual([{ _id: 'x', n: 1, extra: true }])
    await a.items.update('x', { $set: { n: 'text' } })
    await inTurn(a, b)
    await b.items.update('x', { $set: { n: 5 } })
    await inTurn(b, a)
    expect((await a.items.get('x')).n).toBe('text')
    expect(await b.sync.rejected()).toMatchObject([{ direction: 'pull', doc: { n: 'text' } }])
    expect(await b.sync.conflicts()).toMatchObject([{ local: { n: 5 } }])
    await a.items.update('x', { $set: { n: 7 } })
    await inTurn(a, b)
    expect([await b.all(), await b.sync.rejected()]).toEqual([await a.all(), []])
  })
})

test("a copied store's new edits are not mistaken for retries", async () => {
  const site = await newServer()
  const a = await newDevice(site)
  await a.items.insert({ _id: 'x' })
  await a.now()
  const copy = await newDevice(site)
  await restoreStore({ ...copy.place.location, name: 'copy', backup: await a.store.backup() })
  await copy.open('copy')
  await a.items.update('x', { $set: { original: 1 } })
  await copy.items.update('x', { $set: { copy: 1 } })
  await inTurn(a, copy, a)
  expect(await a.all()).toEqual([{ _id: 'x', original: 1, copy: 1 }])
})

test('a collection can go one way only', async () => {
  const site = await newServer()
  await site.items().put({ _id: 'server' })
  const [down, up] = [
    await newDevice(site, { collections: { items: 'pull' } }),
    await newDevice(site, { collections: { items: 'push' } }),
  ]
  await Promise.all([down.items.insert({ _id: 'down' }), up.items.insert({ _id: 'up' })])
  await inTurn(up, down)
  expect([ids(await down.all()), ids(await up.all()), await site.items().get('down')]).toEqual([
    ['down', 'server', 'up'],
    ['up'],
    undefined,
  ])
})

test('a device that may only write also gives back what a restored server lost', async () => {
  const site = await newServer('sqlite', { authorize: ({ action }) => action === 'write' })
  await site.restart(site.storage.backUp)
  const up = await newDevice(site, { collections: { items: 'push' } })
  await up.items.insert({ _id: 'lost' })
  await up.now()
  await site.restart(site.storage.restore)
  await up.now()
  expect(await site.items().get('lost')).toEqual({ _id: 'lost' })
})

test('a restored server gives out the numbers of a push to two collections again, and no pull skips them', async () => {
  const site = await newServer('sqlite', { validate: ({ id }) => id !== 'refused' })
  const a = await newDevice(site, { collections: ['items', 'notes'] })
  await a.items.insert({ _id: 'kept' })
  await inTurn(a, a)
  await site.restart(site.storage.backUp)
  await a.items.insert({ _id: 'refused' })
  await a.store.collection('notes').insert({ _id: 'lost' })
  await a.now()
  await site.restart(site.storage.restore)
  await site.items().put({ _id: 'news' })
  await a.now()
  expect(await a.all()).toEqual([{ _id: 'kept' }, { _id: 'news' }])
})
