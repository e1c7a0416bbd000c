import * as plugin from '@op-engineering/op-sqlite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { expectError } from '../support/stores.js'
import { webLocks } from './native/web-locks.js'
import { newFolder } from './platforms/phone.js'

test('windows that share a plugin take turns on a store', async () => {
  vi.stubGlobal('navigator', { locks: webLocks() })
  onTestFinished(vi.unstubAllGlobals)
  const directory = newFolder()
  async function newWindow() {
    vi.resetModules()
    const [{ openStore }, { opSqliteDriver }] = [await import('haversack'), await import('haversack/react-native')]
    return () => openStore({ name: 'test', driver: opSqliteDriver({ plugin, directory }) })
  }
  const [openInFirst, openInSecond] = [await newWindow(), await newWindow()]
  const first = await openInFirst()
  await expectError(openInSecond(), 'STORE_LOCKED')
  await first.collection('items').insert({})
  await first.close()
  const second = await openInSecond()
  expect(await second.collection('items').count()).toBe(1)
  await second.close()
})
