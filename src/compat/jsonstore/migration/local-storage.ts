import { isRecord } from '../../../arguments.ts'
import { sha256 } from '../../../crypto/web-crypto.ts'
import { toHex, utf8 } from '../../../encoding.ts'
import { quoted } from '../../../errors.ts'
import type { JsonObject } from '../../../query/json.ts'
import { type LegacyCollection, type LegacyRow, sortedFields } from '../data/provision.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import type { Definition } from '../fields.ts'
import type { Files } from '../runtime/files.ts'
import type { Credentials } from '../runtime/unlock.ts'
import { asRecord, type UnknownRecord } from '../type-guards.ts'

const METADATA = '#dgonz.metadata'

function parse(text: string | null | undefined): UnknownRecord {
  try {
    return asRecord(JSON.parse(text ?? ''))
  } catch {
    return {}
  }
}

/** What IBM's web build left in localStorage. Only `destroy` changes it. */
export class LegacyWebStorage {
  readonly #storage: Storage | undefined

  constructor(storage: Storage | undefined) {
    this.#storage = storage
  }

  /** A new store takes the password of the old one, so a mistyped one must not make it. */
  async checkPassword({ driver, crypto, names }: Files, { username, password }: Credentials): Promise<void> {
    const metadata = this.#metadata(username)
    if (!metadata || (await driver.inspect(await names.storeOf(username)))) return
    const hash = password === undefined ? undefined : toHex(await sha256(crypto, utf8(password)))
    if (hash !== (metadata.pwHash || undefined)) throw new CodedError('INVALID_KEY_ON_PROVISION')
  }

  collection(username: string, definition: Definition): LegacyCollection | undefined {
    const key = `${username}.${definition.name}`
    const text = this.#metadata(username) && this.#storage?.getItem(key)
    if (!text) return undefined
    const damaged = () =>
      errorWithMessage(
        'PERSISTENT_STORE_FAILURE',
        `${quoted(key)} in localStorage is not a readable collection. Remove it, or pass dropCollection once.`,
      )
    const { searchFields, data } = parse(text)
    if (!isRecord(searchFields) || !Array.isArray(data)) throw damaged()
    const { _id, ...fields } = searchFields
    const [before, now] = [new Map(Object.entries(fields as Record<string, string>)), definition.searchFields]
    if (JSON.stringify(sortedFields(before)) !== JSON.stringify(sortedFields(now))) {
      throw new CodedError('PROVISION_TABLE_SEARCH_FIELDS_MISMATCH')
    }
    const rows = data.flatMap((row: unknown, index): LegacyRow[] => {
      if (row === null) return []
      const { json, _indexes, _dirty, _deleted, _operation } = asRecord(row)
      if (!isRecord(json)) throw damaged()
      const additional = Object.entries(asRecord(_indexes)).filter(([field]) => definition.additionalFields.has(field))
      return [
        {
          number: index + 1,
          json,
          additional: Object.fromEntries(additional) as JsonObject,
          dirty: _dirty ? Math.max(Date.parse(String(_dirty)) || 1, 1) : undefined,
          deleted: _deleted === true,
          operation: String(_operation ?? ''),
        },
      ]
    })
    return { rows, lastNumber: data.length }
  }

  /** Removes the entries of one user or all, and nothing that only looks like one. */
  destroy(only: string | undefined): void {
    const storage = this.#storage
    if (!storage) return
    const keys = Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? '')
    const isOld = (key: string) => {
      const [, username = '', name] = /^([a-z\d]+)\.([a-z\d]+|#dgonz\.metadata)$/i.exec(key) ?? []
      if (!name || (only ?? username) !== username || !this.#metadata(username)) return false
      return parse(storage.getItem(key)).username === username
    }
    for (const key of keys.filter(isOld)) storage.removeItem(key)
  }

  #metadata(username: string): UnknownRecord | undefined {
    const metadata = parse(this.#storage?.getItem(`${username}.${METADATA}`))
    return metadata.username === username ? metadata : undefined
  }
}
