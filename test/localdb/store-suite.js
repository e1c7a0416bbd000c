import { expect, test, vi } from 'vitest'
import { expectError } from '../support/stores.js'
import { addAll, instance, localIds, newPath } from './support.js'

const flagged = (localId, toBeSynchronised, entity = {}) => ({ localId, entity, flags: { toBeSynchronised } })
const TO_SEND = [{ flags: { toBeSynchronised: true } }]

async function opened() {
  const db = instance(newPath())
  const store = await db.store()
  return { db, store, collection: store.collection('T') }
}

/** What the `sqlite` engine adds, on every platform. */
export function storeSuite() {
  test('the flag and the change log agree, whichever is changed', async () => {
    const { db, store, collection } = await opened()
    const expectPending = async (ids) => {
      expect(localIds(await db.findItems('T', TO_SEND))).toEqual(ids)
      const all = await db.findItems('T')
      expect(localIds(all.filter((item) => item.flags?.toBeSynchronised))).toEqual(ids)
      expect((await store.info()).collections[0].pending).toBe(ids.length)
    }
    await addAll(db, 'T', [flagged('a', true), flagged('b', false), { localId: 'c' }, flagged('d', true)])
    await expectPending(['a', 'd'])
    await db.addItem('T', flagged('d', false), true)
    await db.addItem('T', flagged('b', true), true)
    await expectPending(['a', 'b'])

    const sent = await collection.pending()
    expect(sent.map(({ id, operation }) => `${operation} ${id}`)).toEqual(['insert a', 'update b'])
    await db.addItem('T', flagged('b', true, { edited: true }), true)
    await collection.acknowledge(sent)
    await expectPending(['b'])
    expect(await db.getItem('T', 'a')).toEqual(flagged('a', false))
    await db.addItem('T', flagged('b', false), true)
    await expectPending([])

    await collection.put({ ...flagged('pulled', true), _id: 'pulled' }, { track: false })
    await collection.update('c', { $set: { v: 1 } })
    await expectPending(['c'])
    await db.removeItem('T', 'a')
    expect((await collection.pending()).map(({ id, operation }) => `${operation} ${id}`)).toEqual([
      'update c',
      'remove a',
    ])
  })

  test('a table is an ordinary collection, with remoteId indexed whoever filled it', async () => {
    const { db, store, collection } = await opened()
    await db.addItem('T', { localId: 'a', entity: { v: 1 } })
    expect(await collection.find()).toEqual([{ _id: 'a', localId: 'a', entity: { v: 1 } }])
    await store.collection('Pulled').insert({ _id: 'p', remoteId: 'P' }, { track: false })
    expect(await db.getItem('Pulled', 'P')).toEqual({ localId: 'p', remoteId: 'P' })
    const indexes = (await store.info()).collections.map((info) => info.indexes)
    expect(indexes).toEqual(Array(2).fill([{ fields: ['remoteId'], unique: false }]))
  })

  test('path characters in a table name are data', async () => {
    const { db } = await opened()
    const names = ['../up', 'a/b\\c', 'x', 'X', 'X_2.part']
    for (const name of names) await db.addItem(name, { localId: name })
    for (const name of names) expect(await db.findItems(name)).toEqual([{ localId: name }])
  })

  test('a unique index refuses a second value, and stays unique', async () => {
    const { db, store } = await opened()
    await addAll(db, 'T', [{ entity: { vat: 1, city: 'Pisa' } }, { entity: { vat: 2, city: 'Pisa' } }])
    await expectError(db.createIndex('T', 'entity.city', { unique: true }), 'UNIQUE_VIOLATION', 'entity.city')
    await db.createIndex('T', 'entity.vat', { unique: true })
    for (const path of ['entity.vat', 'localId']) await db.createIndex('T', path)
    const adds = [1, 3].map((vat) => db.addItem('T', { localId: `v${vat}`, entity: { vat } }))
    await expectError(adds[0], 'UNIQUE_VIOLATION', 'entity.vat')
    expect(await adds[1]).toBe('v3')
    expect((await store.info()).collections[0].indexes.map((index) => index.fields[0])).toEqual([
      'remoteId',
      'entity.vat',
    ])
    expect(await store.check()).toEqual([])
  })

  test('a transaction commits across tables, or leaves nothing', async () => {
    const { db, collection } = await opened()
    const work = async (tx) => {
      await tx.addItem('T', flagged('a', true))
      tx.addItem('U', { localId: 'u' })
      return localIds(await tx.findItems('T', TO_SEND))
    }
    const failing = db.transaction((tx) => work(tx).then(() => Promise.reject(new Error('no'))))
    await expect(failing).rejects.toThrow('no')
    expect([await db.findItems('T'), await db.findItems('U'), await collection.pending()]).toEqual([[], [], []])
    expect(await db.transaction(work)).toEqual(['a'])
    expect(await db.findItems('U')).toEqual([{ localId: 'u' }])
    const { tx } = await db.transaction((tx) => ({ tx }))
    await expectError(tx.addItem('T', {}), 'TRANSACTION_CLOSED')
  })

  test('a watch follows writes and acknowledgements, and ends with the instance', async () => {
    const { db, collection } = await opened()
    const [seen, complete] = [[], vi.fn()]
    db.watchItems('T', TO_SEND).subscribe({ next: (items) => seen.push(localIds(items)), complete })
    const cancelled = vi.fn()
    db.watchItems('T').subscribe(cancelled)()
    const shows = (...results) => vi.waitFor(() => expect(seen).toEqual(results), 30_000)
    await shows([])
    await db.addItem('T', flagged('quiet', false))
    await db.addItem('T', flagged('a', true))
    await shows([], ['a'])
    await collection.acknowledge(await collection.pending())
    await shows([], ['a'], [])
    await db.close()
    expect(complete).toHaveBeenCalledOnce()
    expect(cancelled).not.toHaveBeenCalled()
  })

  test('a password encrypts, and a wrong one can be corrected', async () => {
    const place = newPath()
    const first = instance({ ...place, encrypted: true, password: 'right' })
    await first.addItem('T', { localId: 'a' })
    expect((await (await first.store()).info()).encrypted).toBe(true)
    await first.close()
    await expectError(instance({ ...place, password: '' }).getItem('T', 'a'), 'PASSWORD_REQUIRED')
    await expectError(instance({ ...place, password: 'wrong' }).getItem('T', 'a'), 'WRONG_PASSWORD')
    expect(await instance({ ...place, password: 'right' }).getItem('T', 'a')).toEqual({ localId: 'a' })
  })
}
