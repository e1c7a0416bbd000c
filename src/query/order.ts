import { HaversackError, quoted } from '../errors.ts'
import { isPlainObject, isScalar, type Json, type JsonDocument } from './json.ts'
import { LIMITS } from './limits.ts'
import { elementsAt, isIdPath, type Path } from './path.ts'
import { parseSqlPath } from './sql/json-path.ts'
import { toStoredText } from './stored-text.ts'

export interface SortKey {
  readonly path: Path
  readonly descending: boolean
}

/** A total order: the keys, then `_id`. */
export interface Order {
  readonly keys: readonly SortKey[]
  readonly idDescending: boolean
}

/** A place in an order: one value for each key, and an `_id`. */
export interface Position {
  readonly values: readonly Json[]
  readonly id: string
}

export const BY_ID: Order = { keys: [], idDescending: false }

export function parseSort(sort: unknown): Order {
  if (sort === undefined) return BY_ID
  if (!isPlainObject(sort)) {
    throw new HaversackError('INVALID_ARGUMENT', '`sort` must be an object of paths, such as { total: -1, name: 1 }.')
  }
  const entries = Object.entries(sort)
  if (entries.length > LIMITS.sortKeys) {
    throw new HaversackError('LIMIT_EXCEEDED', `\`sort\` takes at most ${LIMITS.sortKeys} paths.`)
  }
  const keys = entries.map(([text, direction]) => {
    if (direction !== 1 && direction !== -1) {
      throw new HaversackError('INVALID_ARGUMENT', `The sort direction of ${quoted(text)} must be 1 or -1.`)
    }
    return { path: parseSqlPath(text), descending: direction === -1 }
  })
  const id = keys.find((key) => isIdPath(key.path))
  return id ? { keys: keys.slice(0, keys.indexOf(id)), idDescending: id.descending } : { keys, idDescending: false }
}

/** By code point, as SQLite compares UTF-8. JavaScript's `<` would put emoji before U+E000 to U+FFFF. */
export function compareStrings(a: string, b: string): number {
  if (!/[\ud800-\udfff]/.test(a) && !/[\ud800-\udfff]/.test(b)) return a < b ? -1 : a > b ? 1 : 0
  for (let index = 0; ; index++) {
    const difference = (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1)
    if (difference !== 0 || index >= a.length) return difference
  }
}

function rank(value: Json): number {
  if (value === null) return 0
  if (typeof value === 'number') return 1
  if (typeof value === 'string') return 2
  return typeof value === 'boolean' ? 4 : 3
}

/** null, numbers, strings, arrays and objects by their JSON text, false, true. `keyOf` gives SQL the same order. */
export function compareValues(a: Json, b: Json): number {
  if (typeof a === 'string' && typeof b === 'string') return compareStrings(a, b)
  return rank(a) - rank(b) || (isScalar(a) ? Number(a) - Number(b) : compareStrings(toStoredText(a), toStoredText(b)))
}

/** Where a path reaches several values, a document sorts by the one that comes first in the sort's direction. */
function sortValue(document: Json, { path, descending }: SortKey): Json {
  const sign = descending ? -1 : 1
  let best: Json | undefined
  for (const element of elementsAt(document, path)) {
    if (best === undefined || sign * compareValues(element ?? null, best) < 0) best = element ?? null
  }
  return best ?? null
}

export function positionOf(document: JsonDocument, order: Order): Position {
  return { values: order.keys.map((key) => sortValue(document, key)), id: document._id }
}

export function isTie(a: Position, b: Position): boolean {
  return a.values.every((value, place) => compareValues(value, b.values[place] as Json) === 0)
}
