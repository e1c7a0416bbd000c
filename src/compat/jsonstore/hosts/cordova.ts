// Cordova's storage for the classic script, which cannot import `haversack/cordova`.

import { checkOptions } from '../../../arguments.ts'
import { HaversackError } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import type { Driver } from '../../../sql/driver.ts'
import { cordovaKeyStore } from '../../../sql/mobile/key-stores/cordova.ts'
import {
  type CordovaDriverOptions,
  cordovaDriver,
  cordovaDriverOn,
  pluginOf,
} from '../../../sql/mobile/plugins/cordova/driver.ts'
import { inheritingDriver, inheritingKeys } from '../migration/browser-stores.ts'

type SqlitePlugin = CordovaDriverOptions['plugin']

const READY_SECONDS = 30

/** Cordova also calls a listener that is added after the event. */
function deviceReady(): Promise<void> {
  return new Promise((resolve, reject) => {
    const message = `Cordova did not fire deviceready within ${READY_SECONDS} seconds. Does the page load cordova.js?`
    const timer = setTimeout(() => reject(new HaversackError('UNSUPPORTED', message)), READY_SECONDS * 1000)
    document.addEventListener('deviceready', () => {
      clearTimeout(timer)
      resolve()
    })
  })
}

async function findPlugin(): Promise<SqlitePlugin> {
  await deviceReady()
  const plugin = (globalThis as { sqlitePlugin?: SqlitePlugin }).sqlitePlugin
  if (plugin) return plugin
  throw new HaversackError('UNSUPPORTED', 'The app has no SQLite plugin. Install cordova-sqlcipher-adapter.')
}

/** What the classic script adds to `JSONStore`. `browser` gives the driver that it uses unless told otherwise. */
export function cordovaMethods(browser: () => Driver) {
  return {
    /**
     * Keeps stores in native files, and moves in those that are in browser storage. Without a `plugin`, the first call
     * that needs the storage waits for `deviceready`.
     *
     * @example
     * WL.JSONStore.configure({ driver: WL.JSONStore.cordovaDriver() })
     */
    cordovaDriver(options?: unknown): Driver {
      const plugin = checkOptions(options, 'cordovaDriver', ['plugin']).plugin as SqlitePlugin | undefined
      const native = plugin ? cordovaDriver({ plugin }) : cordovaDriverOn(() => findPlugin().then(pluginOf))
      return inheritingDriver(native, browser())
    },

    /**
     * Keeps key records in the keychain or keystore, and moves in those that are in browser storage.
     *
     * @example
     * WL.JSONStore.configure({ secureKeyStore: WL.JSONStore.cordovaKeyStore(storage) })
     */
    cordovaKeyStore: (storage: Parameters<typeof cordovaKeyStore>[0]): KeyStore =>
      inheritingKeys(cordovaKeyStore(storage), browser().keyStore),
  }
}
