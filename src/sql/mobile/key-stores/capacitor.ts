import type { KeyStore } from '../../../key-store.ts'
import { hasMethods, invalid } from '../options.ts'
import { listedSecrets, secureKeyStore } from './secure.ts'

/** `SecureStorage` from `@aparajita/capacitor-secure-storage`. */
interface SecureStorage {
  getItem(key: string): Promise<string | null>
  setItem(key: string, value: string): Promise<unknown>
  removeItem(key: string): Promise<unknown>
}

/** `SecureStoragePlugin` from `capacitor-secure-storage-plugin`. */
interface SecureStoragePlugin {
  get(options: { key: string }): Promise<{ value: string }>
  set(options: { key: string; value: string }): Promise<unknown>
  remove(options: { key: string }): Promise<unknown>
  keys(): Promise<{ value: string[] }>
}

/** Keeps key records in the keychain or keystore, through either plugin, named as its package exports it. */
export function capacitorKeyStore(
  plugin: { SecureStorage: SecureStorage } | { SecureStoragePlugin: SecureStoragePlugin },
): KeyStore {
  // A Capacitor plugin seems to have every method, so only its name tells which it is.
  const { SecureStorage: items, SecureStoragePlugin: entries } = (plugin ?? {}) as {
    SecureStorage?: SecureStorage
    SecureStoragePlugin?: SecureStoragePlugin
  }
  if (typeof items === 'object' && hasMethods(items, 'getItem', 'setItem', 'removeItem')) {
    return secureKeyStore({
      read: async (key) => (await items.getItem(key)) ?? undefined,
      write: (key, value) => items.setItem(key, value),
      remove: (key) => items.removeItem(key),
    })
  }
  if (typeof entries === 'object' && hasMethods(entries, 'get', 'set', 'remove', 'keys')) {
    return secureKeyStore(
      listedSecrets(async () => (await entries.keys()).value, {
        read: async (key) => (await entries.get({ key })).value,
        write: (key, value) => entries.set({ key, value }),
        remove: (key) => entries.remove({ key }),
      }),
    )
  }
  throw invalid(
    "capacitorKeyStore takes { SecureStorage } from '@aparajita/capacitor-secure-storage', or { SecureStoragePlugin } from 'capacitor-secure-storage-plugin'.",
  )
}
