// Each user's store is a Haversack store named `jsonstore-USER`, so that `destroy` leaves an app's other stores alone.

import { messageOf } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import { compareStrings } from '../../../query/order.ts'
import type { Driver } from '../../../sql/driver.ts'
import { withStorageErrors } from '../../../sql/errors.ts'
import { type Host, type Place, resolvePlace } from '../../../store/host.ts'
import { destroy } from '../../../store/manage.ts'
import { DEFAULT_USER, explained, Failure } from '../failure.ts'
import { isAlphanumeric, isText } from '../shapes.ts'
import type { Configuration, FileInfo } from '../types/store.ts'

const PREFIX = 'jsonstore-'
const MAX_USERNAME_LENGTH = 64

export const couldOwnStore = (name: string): boolean => isAlphanumeric(name) && name.length <= MAX_USERNAME_LENGTH

export function parseUsername(input: unknown): string {
  if (!isText(input)) return DEFAULT_USER
  if (!isAlphanumeric(input) || /^(?:jsonstore|dpk)/i.test(input)) throw new Failure('INVALID_USERNAME')
  if (couldOwnStore(input)) return input
  throw explained('INVALID_USERNAME', `A user name has at most ${MAX_USERNAME_LENGTH} characters.`)
}

/** The stores of JSONStore's users, by their user names. */
export interface Files extends Place {
  readonly secureKeyStore: KeyStore | undefined
}

/** The name under which a secure key store holds the key of a store that has no password. */
export const secretNameOf = (username: string): string => `${username}.secret`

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
  const { driver: real, keyStore: keys, crypto } = resolvePlace(host, configuration)
  const keyStore = prefixed(keys)
  const driver: Driver = {
    keyStore,
    crypto,
    list: async () =>
      (await real.list())
        .flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []))
        .filter(couldOwnStore),
    inspect: (name) => real.inspect(PREFIX + name),
    acquire: (name) => real.acquire(PREFIX + name),
  }
  const refusal = (error: unknown) =>
    explained('OS_SECURITY_FAILURE', `The secure key store failed: ${messageOf(error)}`)
  const { secureKeyStore } = configuration
  return { driver, keyStore, crypto, secureKeyStore: secureKeyStore && prefixed(secureKeyStore, refusal) }
}

export function describeFiles({ driver }: Files): Promise<FileInfo[]> {
  return withStorageErrors(async () => {
    const described: FileInfo[] = []
    for (const name of (await driver.list()).sort(compareStrings)) {
      const file = await driver.inspect(name)
      if (file) described.push({ name, size: file.size, isEncrypted: !file.plain })
    }
    return described
  })
}

export async function destroyFiles(host: Host, { driver, secureKeyStore }: Files, username: string): Promise<void> {
  await destroy(host, { name: username, driver })
  try {
    await secureKeyStore?.delete(username)
    await secureKeyStore?.delete(secretNameOf(username))
  } catch (error) {
    throw new Failure('DESTROY_REMOVE_KEYS_FAILED', error as Failure)
  }
}
