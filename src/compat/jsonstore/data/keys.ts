import type { Json, JsonObject } from '../../../query/json.ts'
import type { Fields } from '../fields.ts'

/** A value as an index holds it. */
export type Key = string | number

/** The values of each field that has any. */
export type Keys = Map<string, Key[]>

const DECIMAL = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i

export const isNumeric = (type: string): boolean => type === 'integer' || type === 'number' || type === 'boolean'

/** Converts as an SQLite column of that type would. Digits that a number cannot hold exactly stay text. */
export function toKey(value: string | number | boolean, type: string): Key {
  if (typeof value === 'boolean') return toKey(Number(value), type)
  if (!isNumeric(type)) return String(value)
  if (typeof value === 'number' || !DECIMAL.test(value)) return value
  const number = Number(value)
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : value
}

/** Adds a value, or those of an array, to a field. Null and objects are no values. */
export function addKeys(keys: Keys, field: string, type: string, value: Json): void {
  if (Array.isArray(value)) for (const item of value) addKeys(keys, field, type, item)
  else if (typeof value !== 'object') {
    const known = keys.get(field)
    if (known) known.push(toKey(value, type))
    else keys.set(field, [toKey(value, type)])
  }
}

/** Finds the values of fields in a document. Case does not count, and a dot may be part of a key. */
export function keysIn(json: JsonObject, fields: Fields, branches: ReadonlySet<string>): Keys {
  const keys: Keys = new Map()
  const visit = (value: Json, prefix: string): void => {
    if (Array.isArray(value)) for (const item of value) visit(item, prefix)
    else if (typeof value === 'object' && value !== null) {
      for (const key of Object.keys(value)) {
        const path = prefix + key.toLowerCase()
        const type = fields.get(path)
        if (type !== undefined) addKeys(keys, path, type, value[key] as Json)
        if (branches.has(path)) visit(value[key] as Json, `${path}.`)
      }
    }
  }
  if (fields.size > 0) visit(json, '')
  return keys
}
