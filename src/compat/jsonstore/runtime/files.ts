// Each user's store is a Haversack store named `jsonstore-USER`, so that `destroy` leaves an app's other stores alone.
// A name too long for a file gives way to its digest, and is recorded beside the store so that `fileInfo` can tell it.

import { sha256 } from '../../../crypto/web-crypto.ts'
import { toHex, utf8 } from '../../../encoding.ts'
import { messageOf, newerFormat } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import { compareStrings } from '../../../query/order.ts'
import type { Driver } from '../../../sql/driver.ts'
import { withStorageErrors } from '../../../sql/errors.ts'
import { type Host, resolveLocation, type StoreLocation } from '../../../store/host.ts'
import { destroyOn } from '../../../store/stores.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import { isAlphanumeric } from '../type-guards.ts'
import type { Configuration, FileInfo } from '../types/store.ts'

const PREFIX = 'jsonstore-'
const MAX_PLAIN_LENGTH = 64
const RECORD_FORMAT = 1

/** No user name has a hyphen, so none can be taken for a digest. */
const isDigest = (storeName: string) => /^h-[\da-f]{48}$/.test(storeName)
const isUserStore = (name: string) => isDigest(name) || (isAlphanumeric(name) && name.length <= MAX_PLAIN_LENGTH)
const recordOf = (storeName: string) => `${storeName}.user`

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

/** The stores of JSONStore's users, under the names that `storeOf` gives them. */
export class Files implements StoreLocation {
  readonly host: Host
  readonly driver: Driver
  readonly keyStore: KeyStore
  readonly secureKeyStore: KeyStore | undefined
  readonly crypto: Crypto
  /** Of the users' names. */
  readonly #records: KeyStore

  constructor(host: Host, configuration: Configuration) {
    const { driver, keyStore, crypto } = resolveLocation(host, configuration)
    const refusal = (error: unknown) =>
      errorWithMessage('OS_SECURITY_FAILURE', `The secure key store failed: ${messageOf(error)}`)
    this.host = host
    this.keyStore = prefixed(keyStore)
    this.secureKeyStore = configuration.secureKeyStore && prefixed(configuration.secureKeyStore, refusal)
    this.crypto = crypto
    this.#records = prefixed(driver.keyStore)
    this.driver = {
      keyStore: this.keyStore,
      crypto,
      list: async () =>
        (await driver.list())
          .flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []))
          .filter(isUserStore),
      inspect: (name) => driver.inspect(PREFIX + name),
      acquire: (name) => driver.acquire(PREFIX + name),
    }
  }

  async storeOf(username: string): Promise<string> {
    if (username.length <= MAX_PLAIN_LENGTH) return username
    return `h-${toHex(await sha256(this.crypto, utf8(username))).slice(0, 48)}`
  }

  /** Gives the store's own name when the record is lost. */
  async #userOf(storeName: string): Promise<string> {
    const record = isDigest(storeName) ? await this.#records.get(recordOf(storeName)) : undefined
    const [format, username = storeName] = record?.split(':') ?? []
    if (Number(format) > RECORD_FORMAT) throw newerFormat("The record of a user's name", Number(format), RECORD_FORMAT)
    return username
  }

  async remember(storeName: string, username: string): Promise<void> {
    if ((await this.#userOf(storeName)) === username) return
    await this.#records.set(recordOf(storeName), `${RECORD_FORMAT}:${username}`)
  }

  describe(): Promise<FileInfo[]> {
    return withStorageErrors(async () => {
      const described: FileInfo[] = []
      for (const name of await this.driver.list()) {
        const file = await this.driver.inspect(name)
        if (file) described.push({ name: await this.#userOf(name), size: file.size, isEncrypted: !file.plain })
      }
      return described.sort((a, b) => compareStrings(a.name, b.name))
    })
  }

  async destroy(name: string): Promise<void> {
    await destroyOn(this.host, { name, driver: this.driver })
    if (isDigest(name)) await this.#records.delete(recordOf(name))
    try {
      await this.secureKeyStore?.delete(name)
      await this.secureKeyStore?.delete(secretNameOf(name))
    } catch (error) {
      throw new CodedError('DESTROY_REMOVE_KEYS_FAILED', error as CodedError)
    }
  }
}
