// Each user's store is a Haversack store named `jsonstore-USER`, so that `destroy` leaves an app's other stores alone.

import { messageOf } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import { compareStrings } from '../../../query/order.ts'
import type { Driver } from '../../../sql/driver.ts'
import { withStorageErrors } from '../../../sql/errors.ts'
import { type Host, resolveLocation, type StoreLocation } from '../../../store/host.ts'
import { destroyOn } from '../../../store/stores.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import type { Configuration, FileInfo } from '../types/store.ts'
import { isUserStore, UserNames } from './user-names.ts'

const PREFIX = 'jsonstore-'

/** The stores of JSONStore's users, under the names that `names` gives them. */
export interface Files extends StoreLocation {
  readonly secureKeyStore: KeyStore | undefined
  readonly names: UserNames
}

/** The name under which a secure key store holds the key of a store that has no password. */
export const secretNameOf = (storeName: string): string => `${storeName}.secret`

function prefixed(keyStore: KeyStore, translate = (error: unknown) => error): KeyStore {
  const call = async <T>(work: () => Promise<T>) => {
    try {
      return await work()
    } catch (error) {
      throw translate(error)
    }
  }
  return {
    get: (name) => call(() => keyStore.get(PREFIX + name)),
    set: (name, record) => call(() => keyStore.set(PREFIX + name, record)),
    delete: (name) => call(() => keyStore.delete(PREFIX + name)),
    outlivesData: keyStore.outlivesData === true,
  }
}

export function filesAt(host: Host, configuration: Configuration): Files {
  const { driver: real, keyStore: keys, crypto } = resolveLocation(host, configuration)
  const keyStore = prefixed(keys)
  const driver: Driver = {
    keyStore,
    crypto,
    list: async () =>
      (await real.list())
        .flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []))
        .filter(isUserStore),
    inspect: (name) => real.inspect(PREFIX + name),
    acquire: (name) => real.acquire(PREFIX + name),
  }
  const refusal = (error: unknown) =>
    errorWithMessage('OS_SECURITY_FAILURE', `The secure key store failed: ${messageOf(error)}`)
  const { secureKeyStore } = configuration
  const names = new UserNames(crypto, prefixed(real.keyStore))
  return { driver, keyStore, crypto, names, secureKeyStore: secureKeyStore && prefixed(secureKeyStore, refusal) }
}

export function describeFiles({ driver, names }: Files): Promise<FileInfo[]> {
  return withStorageErrors(async () => {
    const described: FileInfo[] = []
    for (const name of await driver.list()) {
      const file = await driver.inspect(name)
      if (file) described.push({ name: await names.userOf(name), size: file.size, isEncrypted: !file.plain })
    }
    return described.sort((a, b) => compareStrings(a.name, b.name))
  })
}

export async function destroyFiles(host: Host, { driver, names, secureKeyStore }: Files, name: string): Promise<void> {
  await destroyOn(host, { name, driver })
  await names.forget(name)
  try {
    await secureKeyStore?.delete(name)
    await secureKeyStore?.delete(secretNameOf(name))
  } catch (error) {
    throw new CodedError('DESTROY_REMOVE_KEYS_FAILED', error as CodedError)
  }
}
