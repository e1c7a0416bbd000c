import type { KeyStore } from '../../../key-store.ts'
import { hasMethods, invalid } from '../options.ts'
import { listedSecrets, secureKeyStore } from './secure.ts'

type Fail = (error: unknown) => void

interface SecureStorage {
  get(done: (value: string) => void, fail: Fail, key: string): void
  set(done: (key: unknown) => void, fail: Fail, key: string, value: string): void
  remove(done: (key: unknown) => void, fail: Fail, key: string): void
  keys(done: (keys: string[]) => void, fail: Fail): void
}

/** Keeps key records in the keychain or keystore, through a ready `cordova.plugins.SecureStorage`. */
export function cordovaKeyStore(storage: SecureStorage): KeyStore {
  if (!hasMethods(storage, 'get', 'set', 'remove', 'keys')) {
    throw invalid('cordovaKeyStore takes the result of new cordova.plugins.SecureStorage(…).')
  }
  return secureKeyStore(
    listedSecrets(() => new Promise((done, fail) => storage.keys(done, fail)), {
      read: (key) => new Promise((done, fail) => storage.get(done, fail, key)),
      write: (key, value) => new Promise((done, fail) => storage.set(done, fail, key, value)),
      remove: (key) => new Promise((done, fail) => storage.remove(done, fail, key)),
    }),
  )
}
