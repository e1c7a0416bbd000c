import { openStore } from 'haversack'
import { capacitorDriver } from 'haversack/capacitor'
import { test } from 'vitest'
import { expectError } from '../support/stores.js'

test('a plugin that did not start, as after a restore on Android, is reported with the setting that helps', async () => {
  const plugin = new Proxy({}, { get: () => () => Promise.reject(new Error('CapacitorSQLitePlugin: null')) })
  const opening = openStore({ name: 'test', driver: capacitorDriver({ plugin }) })
  await expectError(opening, 'STORAGE_FAILED', 'androidIsEncryption to false')
})
