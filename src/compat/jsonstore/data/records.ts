// Layout 1 of a stored document is { _id, keys, json }. docs/jsonstore.md describes it.

import { utf8 } from '../../../encoding.ts'
import type { Row } from '../../../query/document.ts'
import { isObject, type Json, type JsonObject, own } from '../../../query/json.ts'
import { LIMITS } from '../../../query/limits.ts'
import type { Path } from '../../../query/path.ts'
import { ROW_NUMBER } from '../../../query/sql/layout.ts'
import { fromStoredText, respell, toStoredString } from '../../../query/stored-text.ts'
import { errorWithMessage } from '../errors.ts'
import type { Definition } from '../fields.ts'
import { isLostInJson } from '../type-guards.ts'
import { addKeys, keysIn } from './keys.ts'

export type StoredRecord = { _id: string; keys: JsonObject; json: JsonObject }

/** A copy of an object of the app's, as JSON sees it. */
export interface Content {
  readonly json: JsonObject
  readonly text: string
}

const paths = new Map<string, Path>([['_id', ROW_NUMBER]])

/** One object for each field, since the store remembers what it derives from a path. */
export function pathOf(field: string): Path {
  const path = paths.get(field) ?? ['keys', field]
  paths.set(field, path)
  return path
}

const invalid = (message: string) => errorWithMessage('JSON_STORE_INVALID_JSON_STRUCTURE', message)

function isDeeperThan(levels: number, value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels === 0 || Object.values(value).some((member) => isDeeperThan(levels - 1, member))
}

export function contentOf(input: object): Content {
  let text: string
  try {
    text = JSON.stringify(input) ?? 'null'
  } catch {
    throw invalid('A document cannot be written as JSON. It may hold a cycle or a BigInt.')
  }
  if (isLostInJson(input, text)) {
    throw invalid('A document cannot be a promise, a Map or the like, whose content JSON does not see.')
  }
  if (text.length * 3 > LIMITS.documentBytes && utf8(text).length > LIMITS.documentBytes) {
    throw invalid('A document is larger than 16 MB as JSON. Split it up.')
  }
  const json: Json = JSON.parse(text)
  if (!isObject(json)) throw invalid('A document must be an object as JSON too. Check its toJSON method.')
  if (isDeeperThan(LIMITS.depth - 1, json)) {
    throw invalid(`A document is nested more than ${LIMITS.depth - 1} levels deep. Flatten it.`)
  }
  return { json, text }
}

/** In `keys`, keeps the additional fields that only other devices declare. No field's name has a capital. */
export const FOREIGN = 'Foreign'

/** `additional` gives values, by field, that are indexed without being in the document. */
export function keysOf(definition: Definition, json: JsonObject, additional: JsonObject): JsonObject {
  const found = keysIn(json, definition.searchFields, definition.branches)
  for (const field of Object.keys(additional)) {
    const type = definition.fields.get(field)
    if (type !== undefined) addKeys(found, field, type, additional[field] as Json)
  }
  const keys: JsonObject = Object.create(null)
  for (const [field, values] of found) keys[field] = values.length === 1 ? (values[0] as Json) : values
  if (additional[FOREIGN]) keys[FOREIGN] = additional[FOREIGN]
  return keys
}

export function rowOf(definition: Definition, id: string, { json, text }: Content, additional: JsonObject): Row {
  const keys = keysOf(definition, json, additional)
  return {
    document: { _id: id, keys, json },
    id: toStoredString(id),
    text: respell(`{"_id":${JSON.stringify(id)},"keys":${JSON.stringify(keys)},"json":${text}}`),
  }
}

const JSON_MEMBER = ',"json":'

/** Parses no more of a record than its `json`, which `rowOf` puts last. */
export function jsonIn(text: string): JsonObject {
  try {
    return fromStoredText(text.slice(text.indexOf(JSON_MEMBER) + JSON_MEMBER.length, -1))
  } catch {
    // Another writer has put the members in another order.
    return fromStoredText<StoredRecord>(text).json
  }
}

/** The part of a record's `keys` that its `json` cannot give again. */
export function additionalIn({ additionalFields }: Definition, keys: Json): JsonObject {
  if (!isObject(keys)) return {}
  return Object.fromEntries([...additionalFields.keys(), FOREIGN].map((field) => [field, own(keys, field) ?? null]))
}
