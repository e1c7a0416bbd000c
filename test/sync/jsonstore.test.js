import { JSONStore } from 'haversack/jsonstore'
import { chromium } from 'playwright'
import { expect, onTestFinished, test, vi } from 'vitest'
import { codeOf, dirtyOf, errorOf, newPlace, PEOPLE } from '../jsonstore/helpers.js'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'
import { eventually, newDevice, newServer, tokenFor } from './support.js'

const { SYNC_BOTH, SYNC_DOWNSTREAM, SYNC_UPSTREAM } = JSONStore.syncOptions

/** JSONStore has one store open at a time, so each device is a user. `other` is a plain store that syncs too. */
async function setUp(documents = [], serverOptions = {}) {
  const site = await newServer('sqlite', serverOptions)
  const other = await newDevice(site)
  await other.items.insertMany(documents)
  await other.now()
  const server = { url: site.url, token: await tokenFor(), space: 'team' }
  await newPlace({ sync: server })
  const [onSyncSuccess, onSyncFailure] = [vi.fn(), vi.fn()]
  async function open(syncPolicy, { fields, sync, ...options } = {}) {
    const items = { searchFields: PEOPLE, ...fields, sync: { syncPolicy, onSyncSuccess, onSyncFailure, ...sync } }
    return (await JSONStore.init({ items }, options)).items
  }
  async function device(username, syncPolicy = SYNC_BOTH, fields = {}) {
    await JSONStore.closeAll()
    const items = await open(syncPolicy, { username, fields })
    if (syncPolicy !== 'SYNC_NONE') await items.sync()
    return items
  }
  const elsewhere = async (edit) => {
    await other.now()
    await edit(other.items)
    await other.now()
  }
  const onServer = () => other.now().then(other.all)
  return { site, server, open, device, elsewhere, onServer, onSyncSuccess, onSyncFailure }
}

/** Holds back the answer to the next request of a kind. Resolves to what lets it go. */
function holdNext(site, kind) {
  return new Promise((held) => {
    site.intercept = async ({ path }, forward) => {
      if (path !== kind) return forward()
      site.intercept = (_, next) => next()
      const response = await forward()
      await new Promise(held)
      return response
    }
  })
}

const ADA = { name: 'Ada', age: 36 }
const operations = async (items) => (await items.findAll({ filter: ['_operation'] })).map((row) => row._operation)

test('downstream pulls at each init and on demand, keeps numbers, and sends nothing', async () => {
  const { open, elsewhere, onServer, onSyncSuccess } = await setUp([{ _id: 'a', ...ADA }])
  const items = await open(SYNC_DOWNSTREAM)
  await eventually(() => expect(onSyncSuccess.mock.calls).toEqual([['Sync succeeded for collection items.']]))
  expect(await items.find({ name: 'ad' })).toEqual([{ _id: 1, json: ADA }])
  await items.add({ name: 'Local' })

  await elsewhere((docs) => docs.put({ _id: 'a', name: 'Grace', age: 36 }))
  await open(SYNC_DOWNSTREAM)
  await eventually(() => expect(onSyncSuccess).toHaveBeenCalledTimes(2))
  expect(await items.find({ name: 'Grace' }, { exact: true })).toMatchObject([{ _id: 1 }])
  expect(await items.count({ name: 'Ada' })).toBe(0)

  await elsewhere((docs) => docs.remove('a'))
  expect(await items.sync()).toBe(0)
  expect(await items.findAll()).toEqual([{ _id: 2, json: { name: 'Local' } }])
  expect(await dirtyOf(items)).toEqual(['2 add'])
  expect(await onServer()).toEqual([])
})

test('upstream sends adds, replaces and removes by itself, but no clean write', async () => {
  const { device, onServer, onSyncSuccess } = await setUp([{ _id: 'theirs' }])
  const items = await device('a', SYNC_UPSTREAM)
  const names = async () => (await onServer()).flatMap(({ name }) => name ?? [])
  onSyncSuccess.mockClear()
  await items.add([ADA, { name: 'Alan' }])
  await items.add({ name: 'Clean' }, { markDirty: false })
  await eventually(() => expect(onSyncSuccess).toHaveBeenCalled())
  expect(await names()).toEqual(['Ada', 'Alan'])
  await items.replace({ _id: 1, json: { name: 'Grace' } })
  await items.remove(2)
  await eventually(async () => expect(await items.countAllDirty()).toBe(0))
  expect(await names()).toEqual(['Grace'])
  expect([await items.isDirty(1), await items.isDirty(2), await operations(items)]).toEqual([0, 0, ['', 'store']])
  await items.remove([1, 3], { markDirty: false })
  await items.sync()
  expect(await names()).toEqual(['Grace'])
})

test('ids do not collide, and devices with other fields find everything and lose nothing', async () => {
  const { device, onServer } = await setUp()
  const tagged = { additionalSearchFields: { tag: 'string' } }
  const byCity = { searchFields: { city: 'string' } }
  const json = { ...ADA, city: 'London', _id: 7, _keys: 'mine' }
  await (await device('b', 'SYNC_NONE', byCity)).add({ name: 'Alan' })
  const first = await device('a', SYNC_BOTH, tagged)
  await first.add(json, { additionalSearchFields: { tag: 'red' } })
  await first.sync()
  expect(await onServer()).toMatchObject([{ ...ADA, __id: 7, __keys: 'mine', _keys: { tag: 'red' } }])

  const b = await device('b', SYNC_BOTH, byCity)
  expect(await b.find({ city: 'lond' })).toEqual([{ _id: 2, json }])
  await b.replace({ _id: 2, json: { ...json, age: 37 } })
  await b.sync()

  const a = await device('a', SYNC_BOTH, tagged)
  expect(await a.find({ tag: 'red', age: 37 })).toEqual([{ _id: 1, json: { ...json, age: 37 } }])
  expect(await a.count()).toBe(2)
  expect(await a.getSyncConflicts()).toEqual([])
})

test('a merge is indexed, stays dirty until sent, and keeps the losing value', async () => {
  const { device, elsewhere, onServer } = await setUp([{ _id: 'a', ...ADA }])
  const items = await device('a', SYNC_DOWNSTREAM)
  await items.replace({ _id: 1, json: { name: 'Mine', age: 37 } })
  await elsewhere((docs) => docs.put({ _id: 'a', name: 'Theirs', age: 36 }))
  await items.sync()
  const merged = { name: 'Theirs', age: 37 }
  expect(await items.find(merged, { exact: true })).toEqual([{ _id: 1, json: merged }])
  expect(await dirtyOf(items)).toEqual(['1 replace'])
  const conflicts = await items.getSyncConflicts()
  const versions = { base: ADA, local: { name: 'Mine', age: 37 }, remote: { name: 'Theirs', age: 36 }, merged }
  expect(conflicts).toEqual([{ key: expect.any(Number), _id: 1, fields: ['name'], ...versions }])
  await items.dismissSyncIssue(conflicts[0])
  expect(await items.getSyncConflicts()).toEqual([])
  await device('a')
  expect([await dirtyOf(items), await operations(items)]).toEqual([[], ['']])
  expect(await onServer()).toEqual([{ _id: 'a', ...merged }])
})

test('a removal that loses to an edit comes back under its number', async () => {
  const { device, elsewhere } = await setUp([{ _id: 'a', ...ADA }])
  const items = await device('a', SYNC_DOWNSTREAM)
  await items.remove(1)
  await elsewhere((docs) => docs.put({ _id: 'a', name: ['Ada', 'Grace'] }))
  await items.sync()
  expect(await items.find({ name: 'Grace' }, { exact: true })).toMatchObject([{ _id: 1 }])
  expect(await dirtyOf(items)).toEqual([])
})

test('a rejected change is undone, and can be read', async () => {
  const validate = vi.fn()
  const { device } = await setUp([{ _id: 'a', ...ADA }], { validate })
  const items = await device('a')
  validate.mockReturnValue('Not today.')
  await items.remove(1)
  await items.sync()
  expect(await items.getSyncRejections()).toMatchObject([
    { _id: 1, direction: 'push', reason: 'Not today.', json: null },
  ])
  expect([await items.findAll(), await dirtyOf(items)]).toEqual([[{ _id: 1, json: ADA }], []])
})

test('an add that is overwritten cleanly during its push can still be removed', async () => {
  const { site, device, onServer } = await setUp()
  const items = await device('a')
  const held = holdNext(site, 'push')
  await items.add(ADA)
  const release = await held
  await items.replace({ _id: 1, json: { name: 'Clean' } }, { markDirty: false })
  release()
  await items.sync()
  await items.remove(1)
  await items.sync()
  expect(await onServer()).toEqual([])
})

test.each(['clear', 'removeCollection', 'dropCollection'])(
  '%s in mid-pull starts over, and removes nothing',
  async (how) => {
    const { site, open, elsewhere, onServer } = await setUp([{ _id: 'a', ...ADA }])
    let items = await open(SYNC_DOWNSTREAM)
    await items.sync()
    await items.remove(1)
    await elsewhere((docs) => docs.put({ _id: 'b', name: 'Alan' }))
    const held = holdNext(site, 'pull')
    items.sync()
    const release = await held
    if (how === 'dropCollection') await open(SYNC_DOWNSTREAM, { dropCollection: true })
    else await items[how]()
    release()
    items = await open(SYNC_DOWNSTREAM)
    await items.sync()
    expect(await items.count()).toBe(2)

    // Merging needs the base, which the triggers keep.
    const [{ _id }] = await items.find({ name: 'Ada' })
    await items.replace({ _id, json: { ...ADA, age: 37 } })
    await elsewhere((docs) => docs.put({ _id: 'a', ...ADA, name: 'Grace' }))
    await (await open(SYNC_BOTH)).sync()
    expect(await onServer()).toEqual([
      { _id: 'a', name: 'Grace', age: 37 },
      { _id: 'b', name: 'Alan' },
    ])
  },
)

test('sync stays out of an open transaction', async () => {
  const { site, device, elsewhere, onServer } = await setUp()
  const items = await device('a', SYNC_DOWNSTREAM)
  await elsewhere((docs) => docs.put({ _id: 'a', ...ADA }))
  const held = holdNext(site, 'pull')
  const syncing = items.sync()
  const release = await held
  await JSONStore.startTransaction()
  release()
  await items.clear()
  await items.add({ name: 'Undone' })
  expect(await codeOf(items.sync())).toBe(-41)
  await JSONStore.rollbackTransaction()
  await syncing
  expect(await items.findAll()).toMatchObject([{ json: ADA }])
  await device('a')
  expect(await onServer()).toHaveLength(1)
})

test.each(['closeAll', 'destroy'])('%s in mid-push stops sync, and nothing is doubled', async (how) => {
  const { site, device, onServer, onSyncFailure } = await setUp()
  const items = await device('a')
  const held = holdNext(site, 'push')
  await items.add(ADA)
  const code = codeOf(items.sync())
  const release = await held
  await JSONStore[how]()
  release()
  expect(await code).toBe(-50)
  await device('a')
  expect([await items.count(), await dirtyOf(items), (await onServer()).length]).toEqual([1, [], 1])
  expect(onSyncFailure).not.toHaveBeenCalled()
})

test('failures say why, and the adapter path can name the space', async () => {
  const { server, open, onSyncFailure } = await setUp([{ _id: 'a', ...ADA }])
  expect(() => JSONStore.configure({ sync: { ...server, url: 'nowhere' } })).toThrow('`url`')
  expect(await codeOf(open('SIDEWAYS'))).toBe(6)
  expect(await codeOf((await open(undefined)).sync())).toBe(9)

  JSONStore.configure({ sync: undefined })
  const items = await open(SYNC_DOWNSTREAM, { sync: { syncAdapterPath: '/adapters/team/' } })
  await eventually(() => expect(onSyncFailure.mock.calls).toEqual([[expect.stringContaining('configure')]]))
  JSONStore.configure({ sync: { url: server.url, token: 'wrong' } })
  expect(await errorOf(items.sync())).toMatchObject({ err: 12, res: { code: 'UNAUTHORIZED' } })
  JSONStore.configure({ sync: { url: server.url, token: server.token } })
  await items.sync()
  expect(await items.count()).toBe(1)
})

test('the classic script syncs from two tabs, and one recovers when the other removes the collection', async () => {
  const files = await serveFolder('dist', { '/app/index.html': '<script src="/jsonstore.global.js"></script>' })
  const browser = await chromium.launch(await launchOptions())
  onTestFinished(() => browser.close().then(() => files.close()))
  const site = await newServer('sqlite', { origins: [files.url] })
  const context = await browser.newContext()
  const tabs = [await context.newPage(), await context.newPage()]
  const server = { url: site.url, token: await tokenFor(), space: 'team' }
  const open = (tab) =>
    tab.evaluate(async (sync) => {
      WL.JSONStore.configure({ sync })
      const definition = { searchFields: { name: 'string' }, sync: { syncPolicy: 'SYNC_BOTH' } }
      globalThis.items = (await WL.JSONStore.init({ items: definition })).items
      await items.sync()
    }, server)
  for (const tab of tabs) await tab.goto(`${files.url}/app/`).then(() => open(tab))
  const [first, second] = tabs
  const count = (tab, name) => tab.evaluate(async (query) => await items.count(query), { name })

  await second.evaluate(async () => await items.add({ name: 'Ada' }))
  await site.items().put({ _id: 'b', name: 'Alan' })
  await eventually(async () => expect(await count(second, 'alan')).toBe(1))
  await eventually(async () => expect(await first.evaluate(async () => await items.countAllDirty())).toBe(0))
  await second.evaluate(async () => await items.removeCollection())
  await open(first)
  expect([await count(first, 'ada'), await count(first, 'alan')]).toEqual([1, 1])
})
