import { LocalDBManager } from 'haversack/localdb'
import { destroyStore, listStores } from 'haversack/web'
import { expect, onTestFinished, test, vi } from 'vitest'
import { engineSuite } from './engine-suite.js'
import { storeSuite } from './store-suite.js'
import { instance, newPath } from './support.js'

engineSuite(newPath)
storeSuite()

test('with no driver, a path names a store of the origin, and the files engine is refused', async () => {
  onTestFinished(() => destroyStore({ name: 'apps%2Fsales' }))
  await instance({ path: 'apps/sales' }).addItem('T', {})
  expect(await listStores()).toContain('apps%2Fsales')
  expect(() => LocalDBManager.getInstance({ path: 'old', storageType: 'files' })).toThrow('only on Node')
})

test('two connections to one store, as of two tabs, make one record for a remoteId and see each other', async () => {
  const { driver } = newPath()
  const toOne = (owner, methods) =>
    Object.fromEntries(methods.map((method) => [method, (_, ...rest) => owner[method]('one', ...rest)]))
  const shared = { ...driver, ...toOne(driver, ['inspect', 'acquire']) }
  const [left, right] = ['left', 'right'].map((path) => instance({ path, driver: shared }))
  let shown
  right.watchItems('T', [{ flags: { toBeSynchronised: true } }]).subscribe((items) => {
    shown = items.length
  })
  await Promise.all([left.store(), right.store()])
  for (let remoteId = 0; remoteId < 10; remoteId++) {
    const ids = await Promise.all(
      [left, right].map((db) => db.addItem('T', { remoteId, flags: { toBeSynchronised: true } })),
    )
    expect(ids.filter(Boolean)).toHaveLength(1)
  }
  await vi.waitFor(() => expect(shown).toBe(10), 30_000)
  const collection = (await left.store()).collection('T')
  await collection.acknowledge(await collection.pending())
  await vi.waitFor(() => expect(shown).toBe(0), 30_000)
})
