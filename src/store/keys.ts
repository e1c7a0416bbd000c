import {
  fingerprintOf,
  formatKeyRecord,
  type KeyRecord,
  parseKeyRecord,
  unwrapKey,
  wrapKey,
} from '../crypto/key-record.ts'
import { randomBytes } from '../crypto/web-crypto.ts'
import type { Bytes } from '../encoding.ts'
import { HaversackError, quoted } from '../errors.ts'
import type { FileInfo, StoreFile } from '../sql/driver.ts'
import type { StoreLocation } from './host.ts'

/** At most one of the two. */
export interface Secret {
  readonly password?: string | undefined
  readonly key?: Bytes | undefined
}

export interface Unlocked {
  /** The data key, unless the store is plain. */
  readonly key: Bytes | undefined
  readonly record: KeyRecord | undefined
}

type Reading = Promise<KeyRecord | undefined>

/** One store's key record. Changes to it need the file's `exclusive`. */
export class Keys {
  readonly #location: StoreLocation
  readonly #name: string
  readonly #file: StoreFile | undefined

  constructor(location: StoreLocation, name: string, file?: StoreFile) {
    this.#file = file
    this.#location = location
    this.#name = name
  }

  async read(): Promise<KeyRecord | undefined> {
    const text = (await this.#location.keyStore.get(this.#name)) ?? undefined
    return text === undefined ? undefined : parseKeyRecord(this.#location.crypto, text)
  }

  async write(record: KeyRecord | undefined): Promise<void> {
    const { keyStore, crypto } = this.#location
    const text = record && (await formatKeyRecord(crypto, record))
    this.#file?.assertExclusive?.()
    await (text ? keyStore.set(this.#name, text) : keyStore.delete(this.#name))
  }

  /** Whether a record is left of a store whose file has gone astray. It may be the only key to that file. */
  async isOrphaned(reading = this.read()): Promise<boolean> {
    const record = await reading
    return record !== undefined && !record.provisional && !this.#location.keyStore.outlivesData
  }

  /** Finds the key of a store, or makes one if it has no file yet. */
  async open(secret: Secret, onDeriving: () => void): Promise<Unlocked> {
    // Goes on while the file is looked at. Without a secret the store is likely plain, and needs no key store.
    const reading = secret.key || secret.password !== undefined ? this.read() : undefined
    const [file] = await Promise.all([this.#location.driver.inspect(this.#name), reading?.catch(() => {})])
    if (secret.password !== undefined) onDeriving()
    return file ? this.unlock(file, secret, reading) : this.#create(secret, reading)
  }

  /** Makes the key of a store that has no file yet. The record is on disk before anything is encrypted with it. */
  async #create({ password, key }: Secret, reading?: Reading): Promise<Unlocked> {
    if (await this.isOrphaned(reading)) {
      throw new HaversackError(
        'STORE_FILE_MISSING',
        `The store ${quoted(this.#name)} has a key record, but its file is missing or empty. Put the file back, or call destroyStore to start again.`,
      )
    }
    const { crypto } = this.#location
    const dataKey = key ?? (password === undefined ? undefined : randomBytes(crypto, 32))
    const record = dataKey && {
      fingerprint: await fingerprintOf(crypto, dataKey),
      wrapped: password === undefined ? undefined : await wrapKey(crypto, dataKey, password),
      provisional: true,
    }
    await this.write(record)
    return { key: dataKey, record }
  }

  /** Finds the key of an existing store, without touching its file. */
  async unlock(file: FileInfo, { password, key }: Secret, reading?: Reading): Promise<Unlocked> {
    const name = quoted(this.#name)
    if (file.plain) {
      if (password === undefined && !key) return { key: undefined, record: undefined }
      throw new HaversackError(
        'NOT_ENCRYPTED',
        `The store ${name} is not encrypted. Open it without a password or key.`,
      )
    }
    const [record, fingerprint] = await Promise.all([
      reading ?? this.read(),
      key && fingerprintOf(this.#location.crypto, key),
    ])
    if (key) {
      if (!record || record.fingerprint === fingerprint) return { key, record }
      throw new HaversackError('WRONG_PASSWORD', `The key is wrong for the store ${name}.`)
    }
    if (password !== undefined) return { key: await this.#unwrap(record, password), record }
    if (!record) {
      throw new HaversackError(
        'STORE_DAMAGED',
        `The file of the store ${name} is damaged, or it is encrypted and has lost its key record. Restore it from a backup.`,
      )
    }
    const needed = record.wrapped ? 'password' : 'key'
    throw new HaversackError('PASSWORD_REQUIRED', `The store ${name} is encrypted. Give its ${needed} to open it.`)
  }

  /** One write of the record, so a crash leaves the old password or the new one. */
  async changePassword(oldPassword: string, newPassword: string): Promise<void> {
    const record = await this.read()
    const wrapped = await wrapKey(this.#location.crypto, await this.#unwrap(record, oldPassword), newPassword)
    await this.write({ ...(record as KeyRecord), wrapped })
  }

  missing(): HaversackError {
    return new HaversackError(
      'KEY_RECORD_MISSING',
      `The key record of the store ${quoted(this.#name)} is missing, and the password is of no use without it. Restore it from a backup, or pass the keyStore that holds it.`,
    )
  }

  async #unwrap(record: KeyRecord | undefined, password: string): Promise<Bytes> {
    if (!record) throw this.missing()
    if (record.wrapped) return unwrapKey(this.#location.crypto, record.wrapped, password)
    throw new HaversackError(
      'WRONG_PASSWORD',
      `The store ${quoted(this.#name)} has a raw key and no password. Use \`key\`.`,
    )
  }
}
