import type { KeyStore } from '../../../key-store.ts'
import { hasMethods, invalid } from '../options.ts'
import { secureKeyStore } from './secure.ts'

interface SecureStore<Options> {
  getItemAsync(key: string, options?: Options): Promise<string | null>
  setItemAsync(key: string, value: string, options?: Options): Promise<void>
  deleteItemAsync(key: string, options?: Options): Promise<void>
}

/** Keeps key records through `expo-secure-store`. `options` go to each of its calls. */
export function expoKeyStore<Options>(store: SecureStore<Options>, options?: NoInfer<Options>): KeyStore {
  if (!hasMethods(store, 'getItemAsync', 'setItemAsync', 'deleteItemAsync')) {
    throw invalid("expoKeyStore takes the module 'expo-secure-store'.")
  }
  return secureKeyStore({
    read: async (key) => (await store.getItemAsync(key, options)) ?? undefined,
    write: (key, value) => store.setItemAsync(key, value, options),
    remove: (key) => store.deleteItemAsync(key, options),
  })
}

interface Keychain {
  getGenericPassword(options: { service: string }): Promise<false | { password: string }>
  setGenericPassword(username: string, password: string, options: { service: string }): Promise<unknown>
  resetGenericPassword(options: { service: string }): Promise<unknown>
}

/** Keeps key records through `react-native-keychain`. `options` go to each of its calls. */
export function keychainKeyStore(keychain: Keychain, options?: object): KeyStore {
  if (!hasMethods(keychain, 'getGenericPassword', 'setGenericPassword', 'resetGenericPassword')) {
    throw invalid("keychainKeyStore takes the module 'react-native-keychain'.")
  }
  return secureKeyStore({
    async read(service) {
      const entry = await keychain.getGenericPassword({ ...options, service })
      return entry ? entry.password : undefined
    },
    write: (service, value) => keychain.setGenericPassword('haversack', value, { ...options, service }),
    remove: (service) => keychain.resetGenericPassword({ ...options, service }),
  })
}
