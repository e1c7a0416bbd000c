// What IBM's web build left in localStorage. Only `destroyLegacy` changes it.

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

type LegacyStorage = Storage | undefined

const METADATA = '#dgonz.metadata'

function parse(text: string | null | undefined): UnknownRecord {
  try {
    return asRecord(JSON.parse(text ?? ''))
  } catch {
    return {}
  }
}

function metadataOf(storage: LegacyStorage, username: string): UnknownRecord | undefined {
  const metadata = parse(storage?.getItem(`${username}.${METADATA}`))
  return metadata.username === username ? metadata : undefined
}

/** A new store takes the password of the old one, so a mistyped one must not make it. */
export async function checkLegacyPassword(storage: LegacyStorage, files: Files, { username, password }: Credentials) {
  const metadata = metadataOf(storage, username)
  if (!metadata || (await files.driver.inspect(await files.storeOf(username)))) return
  const hash = password === undefined ? undefined : toHex(await sha256(files.crypto, utf8(password)))
  if (hash !== (metadata.pwHash || undefined)) throw new CodedError('INVALID_KEY_ON_PROVISION')
}

export function readLegacy(
  storage: LegacyStorage,
  username: string,
  definition: Definition,
): LegacyCollection | undefined {
  const key = `${username}.${definition.name}`
  const text = metadataOf(storage, username) && storage?.getItem(key)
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
  const rows = data.flatMap((row: unknown, index): LegacyRow | [] => {
    if (row === null) return []
    const { json, _indexes, _dirty, _deleted, _operation } = asRecord(row)
    if (!isRecord(json)) throw damaged()
    const additional = Object.entries(asRecord(_indexes)).filter(([field]) => definition.additionalFields.has(field))
    return {
      number: index + 1,
      json,
      additional: Object.fromEntries(additional) as JsonObject,
      dirty: _dirty ? Math.max(Date.parse(String(_dirty)) || 1, 1) : undefined,
      deleted: _deleted === true,
      operation: String(_operation ?? ''),
    }
  })
  return { rows, lastNumber: data.length }
}

/** Removes the entries of one user or all, and nothing that only looks like one. */
export function destroyLegacy(storage: LegacyStorage, only: string | undefined): void {
  if (!storage) return
  const keys = Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? '')
  const isOld = (key: string) => {
    const [, username = '', name] = /^([a-z\d]+)\.([a-z\d]+|#dgonz\.metadata)$/i.exec(key) ?? []
    if (!name || (only ?? username) !== username || !metadataOf(storage, username)) return false
    return parse(storage.getItem(key)).username === username
  }
  for (const key of keys.filter(isOld)) storage.removeItem(key)
}
