// A user's store is named after the user. A name too long for a file gives way to its digest, and is recorded beside the
// store so that `fileInfo` can tell it.

import { sha256 } from '../../../crypto/web-crypto.ts'
import { toHex, utf8 } from '../../../encoding.ts'
import { newerFormat } from '../../../errors.ts'
import type { KeyStore } from '../../../key-store.ts'
import { CodedError, DEFAULT_USER } from '../errors.ts'
import { isAlphanumeric, isText } from '../type-guards.ts'

const MAX_PLAIN_LENGTH = 64
const RECORD_FORMAT = 1

/** No user name has a hyphen, so none can be taken for a digest. */
const isDigest = (storeName: string) => /^h-[\da-f]{48}$/.test(storeName)
const recordOf = (storeName: string) => `${storeName}.user`

export const isUserStore = (storeName: string): boolean =>
  isDigest(storeName) || (isAlphanumeric(storeName) && storeName.length <= MAX_PLAIN_LENGTH)

export function parseUsername(input: unknown): string {
  if (!isText(input)) return DEFAULT_USER
  if (!isAlphanumeric(input) || /^(?:jsonstore|dpk)/i.test(input)) throw new CodedError('INVALID_USERNAME')
  return input
}

/** Translates between the names of users and those of their stores. */
export class UserNames {
  readonly #crypto: Crypto
  readonly #records: KeyStore

  constructor(crypto: Crypto, records: KeyStore) {
    this.#crypto = crypto
    this.#records = records
  }

  async storeOf(username: string): Promise<string> {
    if (username.length <= MAX_PLAIN_LENGTH) return username
    return `h-${toHex(await sha256(this.#crypto, utf8(username))).slice(0, 48)}`
  }

  /** Gives the store's own name when the record is lost. */
  async userOf(storeName: string): Promise<string> {
    const record = isDigest(storeName) ? await this.#records.get(recordOf(storeName)) : undefined
    const [format, username = storeName] = record?.split(':') ?? []
    if (Number(format) > RECORD_FORMAT) throw newerFormat("The record of a user's name", Number(format), RECORD_FORMAT)
    return username
  }

  async remember(storeName: string, username: string): Promise<void> {
    if ((await this.userOf(storeName)) === username) return
    await this.#records.set(recordOf(storeName), `${RECORD_FORMAT}:${username}`)
  }

  async forget(storeName: string): Promise<void> {
    if (isDigest(storeName)) await this.#records.delete(recordOf(storeName))
  }
}
