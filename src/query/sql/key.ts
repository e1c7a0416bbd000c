// A key is a JSON value as one SQLite value that sorts as `compareValues` does and never equals one of another type.
// Numbers and strings are themselves, null and missing are minus infinity, and the rest are blobs.

import { isScalar, type Json } from '../json.ts'
import { isPosition, type Path } from '../path.ts'
import { hasLoneSurrogate, toStoredString, toStoredText } from '../stored-text.ts'
import { bind, type Fragment, raw, sql } from './fragment.ts'
import { atPath, hasPositions, keyPath, literal } from './json-path.ts'

export const NULL_KEY = '-9e999'
export const FIRST_STRING_KEY = "''"
/** Arrays and objects are their JSON text as a blob, which starts with `[` or `{`. */
export const FIRST_ARRAY_KEY = "x'5b'"
export const FIRST_OBJECT_KEY = "x'7b'"
export const FALSE_KEY = "x'7c'"
export const TRUE_KEY = "x'7d'"
/** Stands for the keys of a document in which the path meets an array. `elementKeys` lists them. */
export const MANY_KEYS = "x'ff'"

function keyByType(type: string, value: string, ofArray: string, ofMissing: string): string {
  return (
    `CASE ${type} WHEN 'text' THEN ${value} WHEN 'integer' THEN ${value} WHEN 'real' THEN ${value}` +
    ` WHEN 'true' THEN ${TRUE_KEY} WHEN 'false' THEN ${FALSE_KEY} WHEN 'array' THEN ${ofArray}` +
    ` WHEN 'object' THEN CAST(${value} AS BLOB) ELSE ${ofMissing} END`
  )
}

/** Whether the path runs into an array before its end, other than only to pick a position. Never NULL. */
export function crossesArray(document: string, path: Path): string {
  const tests = path.slice(1).map((key, index) => {
    const before = path.slice(0, index + 1)
    const isArray = `${atPath('json_type', document, before)} IS 'array'`
    if (!isPosition(key)) return isArray
    return `${isArray} AND instr(${atPath('json_extract', document, before)},${literal(`"${key}":`)})>0`
  })
  return tests.length > 0 ? `(${tests.join(' OR ')})` : '0'
}

/** The key of a path in a document. This is what an index holds. */
export function keyAt(document: string, path: Path): string {
  const unlessMany = (key: string) => `CASE WHEN ${crossesArray(document, path)} THEN ${MANY_KEYS} ELSE ${key} END`
  const key = (ofMissing: string) =>
    keyByType(atPath('json_type', document, path), atPath('json_extract', document, path), MANY_KEYS, ofMissing)
  // Without positions, a path that finds a value has crossed no array, which saves looking.
  return hasPositions(path) ? unlessMany(key(NULL_KEY)) : key(path.length > 1 ? unlessMany(NULL_KEY) : NULL_KEY)
}

/** The key of the current row of a `json_each`. */
export function keyOfRow(row: string): string {
  return keyByType(`${row}.type`, `${row}.value`, `CAST(${row}.value AS BLOB)`, NULL_KEY)
}

/** `elementsAt` in SQL: a FROM clause with one row, called `e`, for each element. */
export function elementRows(document: string, path: Path): string {
  const tables: string[] = []
  const conditions = ['1']
  let value = `(${document}->${keyPath(path.slice(0, 1))})`
  path.slice(1).forEach((key, index) => {
    const row = `e${index}`
    const shape = `substr(${value},1,1)`
    // A position is read by adding an object that holds it under that key.
    const items = isPosition(key)
      ? `json_insert(${value},'$[#]',json_object(${literal(key)},${value}->${literal(`$[${key}]`)}))`
      : value
    tables.push(
      `json_each(CASE ${shape} WHEN '[' THEN ${items} WHEN '{' THEN '['||${value}||']' ELSE '[{}]' END) ${row}`,
    )
    value = `(CASE ${row}.type WHEN 'object' THEN ${row}.value->${keyPath([key])} END)`
    conditions.push(`${row}.type='object'`)
    if (isPosition(key)) conditions.push(`(${shape} IS NOT '[' OR ${value} IS NOT NULL)`)
  })
  tables.push(
    `json_each(CASE substr(${value},1,1) WHEN '[' THEN ${value} ELSE '['||coalesce(${value},'null')||']' END) e`,
  )
  return `FROM ${tables.join(',')} WHERE ${conditions.join(' AND ')}`
}

/** A subquery with the key of each element, in a column called `k`. */
export function elementKeys(document: string, path: Path): string {
  return `(SELECT ${keyOfRow('e')} AS k ${elementRows(document, path)})`
}

/** Whether a value is its own key. */
export function bindsAsItIs(value: unknown): value is string | number {
  if (typeof value !== 'string') return Number.isSafeInteger(value)
  return !hasLoneSurrogate(value) && toStoredString(value) === value
}

/** The key of a value from JavaScript. */
export function keyOf(value: Json): Fragment {
  if (value === null) return raw(NULL_KEY)
  if (typeof value === 'boolean') return raw(value ? TRUE_KEY : FALSE_KEY)
  if (!isScalar(value)) return sql`CAST(${bind(toStoredText(value))} AS BLOB)`
  if (bindsAsItIs(value)) return bind(value)
  // Read by the parser that reads the documents, so that both round alike.
  return sql`json_extract(${bind(toStoredText(value))},'$')`
}
