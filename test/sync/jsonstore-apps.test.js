// Sync as apps that were written for IBM's JSONStore use it.
import { JSONStore } from 'haversack/jsonstore'
import { expect, test, vi } from 'vitest'
import { codeOf, errorOf, newPlace } from '../jsonstore/helpers.js'
import { eventually, newServer, tokenFor } from './support.js'

async function setUp(serverCollections) {
  const site = await newServer()
  const sync = { url: site.url, token: await tokenFor(), serverCollections }
  await newPlace({ sync })
  const [onSyncSuccess, onSyncFailure] = [vi.fn(), vi.fn()]
  const syncing = (syncPolicy) => ({ sync: { syncPolicy, syncAdapterPath: 'team', onSyncSuccess, onSyncFailure } })
  return { site, sync, syncing, onSyncSuccess, onSyncFailure }
}

const jsonOf = async (collection) => (await collection.findAll()).map(({ json }) => json)

test('policy 1 sends and policy 0 receives, through one collection of the server', async () => {
  const { syncing, onSyncSuccess } = await setUp({ outbox: 'items' })
  const { items, outbox } = await JSONStore.init({ items: syncing(0), outbox: syncing(1) })
  await eventually(() => expect(onSyncSuccess).toHaveBeenCalledTimes(2))
  onSyncSuccess.mockClear().mockImplementation((message) => message.includes('for collection outbox') && items.sync())
  await items.add({ name: 'stays' })
  await outbox.add({ name: 'travels' })
  await eventually(() =>
    expect(onSyncSuccess).toHaveBeenLastCalledWith(expect.stringContaining('for collection items')),
  )
  expect(await jsonOf(items)).toEqual([{ name: 'stays' }, { name: 'travels' }])
  expect([await items.countAllDirty(), await outbox.countAllDirty()]).toEqual([1, 0])
})

test('a collection hears of news under its name on the server, and stays tied to that name', async () => {
  const { site, sync, syncing } = await setUp({ mine: 'items' })
  const { mine } = await JSONStore.init({ mine: syncing(JSONStore.syncOptions.SYNC_BOTH) })
  await mine.sync()
  await eventually(() => expect(site.requests).toContain('events'))
  await site.items().put({ _id: 'a', name: 'news' })
  await eventually(async () => expect(await jsonOf(mine)).toEqual([{ name: 'news' }]))
  for (const serverCollections of [{ mine: 'others' }, undefined]) {
    JSONStore.configure({ sync: { ...sync, serverCollections } })
    expect(await errorOf(mine.sync())).toMatchObject({ err: 12, res: { code: 'INVALID_ARGUMENT' } })
  }
  for (const serverCollections of ['items', ['items'], { mine: '' }, { mine: 1 }]) {
    expect(() => JSONStore.configure({ sync: { ...sync, serverCollections } })).toThrow(/serverCollections|name/)
  }
})

test('a failure names its collection, policy 2 is no sync, and other numbers are refused', async () => {
  const { site, syncing, onSyncFailure } = await setUp()
  site.intercept = ({ drop }) => drop()
  const { none, unset } = await JSONStore.init({ items: syncing(0), none: syncing(2), unset: syncing(null) })
  await eventually(() => expect(onSyncFailure).toHaveBeenCalledWith(expect.stringContaining('for collection items')))
  expect([await codeOf(none.sync()), await codeOf(unset.sync())]).toEqual([9, 9])
  expect(await codeOf(JSONStore.init({ other: syncing(3) }))).toBe(6)
})
