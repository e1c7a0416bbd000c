import { expect, onTestFinished, test } from 'vitest'
import { instance, memoryEngine, newPath } from '../localdb/support.js'
import { eventually, newServer, tokenFor } from './support.js'

const flags = { toBeSynchronised: true }

async function newDevice(site, direction = 'both') {
  const db = instance(newPath())
  const options = { url: site.url, token: await tokenFor(), space: 'team', live: false }
  const sync = await db.sync({ ...options, collections: { items: direction } })
  let unsent
  onTestFinished(db.watchItems('items', [{ flags }]).subscribe((items) => (unsent = items.map((one) => one.localId))))
  return {
    db,
    sync,
    put: (localId, entity) => db.addItem('items', { localId, remoteId: `R${localId}`, entity, flags }, true),
    watches: (ids) => eventually(() => expect(unsent).toEqual(ids)),
  }
}

test('flagged records and removals travel, and the flag clears', async () => {
  const site = await newServer()
  const [a, b] = [await newDevice(site), await newDevice(site)]
  await a.put('1', { name: 'Borgo' })
  await a.db.addItem('items', { entity: { name: 'Unflagged' } })
  await a.watches(['1'])
  await a.sync.now()
  await a.watches([])
  await b.sync.now()
  expect(await b.db.findItems('items')).toEqual([await a.db.getItem('items', 'R1')])
  await b.db.removeItem('items', 'R1')
  await b.sync.now()
  await a.sync.now()
  expect(await a.db.getItem('items', '1')).toBeNull()
})

test('a table that only receives has its index, and a merge keeps the flag only while something is unsent', async () => {
  const site = await newServer()
  const [a, b] = [await newDevice(site), await newDevice(site, 'pull')]
  for (const id of ['1', '2']) await a.put(id, { x: 0, y: 0 })
  await a.sync.now()
  await b.sync.now()
  const plan = await (await b.db.store()).collection('items').explain({ remoteId: 'R1' })
  expect(JSON.stringify(plan)).toContain('"remoteId"')

  for (const id of ['1', '2']) await a.put(id, { x: 1, y: 0 })
  await b.put('1', { x: 0, y: 2 })
  await b.put('2', { x: 2, y: 0 })
  await b.watches(['1', '2'])
  await a.sync.now()
  await b.sync.now()
  await b.watches(['1'])
  expect(await b.db.getItem('items', '1')).toMatchObject({ entity: { x: 1, y: 2 }, flags })
  expect(await b.sync.conflicts()).toMatchObject([{ id: '2', fields: ['entity.x'] }])
})

test('the flag clears when the server rejects a change', async () => {
  const a = await newDevice(await newServer('sqlite', { validate: () => 'Not today.' }))
  await a.put('1', {})
  await a.watches(['1'])
  await a.sync.now()
  await a.watches([])
  expect(await a.sync.rejected()).toMatchObject([{ id: '1', reason: 'Not today.' }])
})

test('the flag clears when a change gives way to a record that the table cannot take', async () => {
  const site = await newServer()
  const [a, b] = [await newDevice(site), await newDevice(site, 'pull')]
  await b.db.createIndex('items', 'entity.code', { unique: true })
  await b.put('1', { code: 'mine' })
  await b.put('2', { code: 'taken' })
  await b.watches(['1', '2'])
  await a.put('1', { code: 'taken' })
  await a.sync.now()
  await b.sync.now()
  await b.watches(['2'])
})

test('other engines and bad options are refused, and closing stops sync', async () => {
  for (const storageType of ['files', memoryEngine()]) {
    await expect(instance({ ...newPath(), storageType }).sync({})).rejects.toMatchObject({ code: 'UNSUPPORTED' })
  }
  const { db, sync } = await newDevice(await newServer())
  await expect(db.sync({})).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  await db.close()
  await expect(sync.now()).rejects.toMatchObject({ code: 'SYNC_STOPPED' })
})

test('a table that syncs loses no removal in a run without sync, and one that does not sync logs none', async () => {
  const site = await newServer()
  const [a, place] = [await newDevice(site), newPath()]
  for (const id of ['1', '2']) await a.put(id, {})
  await a.sync.now()
  const options = { url: site.url, token: await tokenFor(), space: 'team', live: false, collections: ['items'] }
  const first = instance(place)
  await (await first.sync(options)).now()
  await first.close()

  const db = instance(place)
  await db.removeItem('items', '1')
  await db.removeItem('drafts', await db.addItem('drafts', {}))
  await (await db.sync(options)).now()
  await a.sync.now()
  expect(await a.db.findItems('items')).toMatchObject([{ localId: '2' }])
  expect(await (await db.store()).collection('drafts').pending()).toEqual([])
})
