import { isPlainObject } from '../arguments.ts'
import { HaversackError, quoted } from '../errors.ts'
import { isObject, isScalar, type Json, type JsonDocument, own } from './json.ts'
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

const SURROGATE = /[\ud800-\udfff]/
/** One long string may be compared with many, and must not be searched to its end for each. */
const LONG_TEXT = 1000

/** By code point, as SQLite compares UTF-8. JavaScript's `<` would put emoji before U+E000 to U+FFFF. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0
  if (a.length + b.length < LONG_TEXT && !SURROGATE.test(a) && !SURROGATE.test(b)) return a < b ? -1 : 1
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
export function compareValues(a: Json, b: Json, textOf: (value: Json) => string = toStoredText): number {
  if (typeof a === 'string' && typeof b === 'string') return compareStrings(a, b)
  return rank(a) - rank(b) || (isScalar(a) ? Number(a) - Number(b) : compareStrings(textOf(a), textOf(b)))
}

/** `compareValues` for many comparisons among the same values: each array or object is turned into text once. */
export function newComparer(): (a: Json, b: Json) => number {
  let texts: Map<Json, string> | undefined
  const textOf = (value: Json) => {
    texts ??= new Map()
    const text = texts.get(value) ?? toStoredText(value)
    texts.set(value, text)
    return text
  }
  return (a, b) => compareValues(a, b, textOf)
}

/** Where a path reaches several values, a document sorts by the one that comes first in the sort's direction. */
function sortValue(document: Json, { path, descending }: SortKey): Json {
  let value: Json | undefined = document
  let depth = 0
  while (depth < path.length && isObject(value)) value = own(value, path[depth++] as string)
  if (!Array.isArray(value)) return depth < path.length ? null : (value ?? null)

  const sign = descending ? -1 : 1
  const compare = newComparer()
  let best: Json | undefined
  for (const element of elementsAt(document, path)) {
    if (best === undefined || sign * compare(element ?? null, best) < 0) best = element ?? null
  }
  return best ?? null
}

export function positionOf(document: JsonDocument, order: Order): Position {
  return { values: order.keys.map((key) => sortValue(document, key)), id: document._id }
}

function comparePositions(a: Position, b: Position, { keys, idDescending }: Order): number {
  for (const [place, { descending }] of keys.entries()) {
    const sign = compareValues(a.values[place] as Json, b.values[place] as Json)
    if (sign !== 0) return descending ? -sign : sign
  }
  return idDescending ? compareStrings(b.id, a.id) : compareStrings(a.id, b.id)
}

/** Sorts in memory as SQL would, and leaves out all up to `after`. */
export function sortInMemory<T>(all: readonly T[], positionOf: (one: T) => Position, order: Order, after?: Position) {
  return all
    .map((one) => ({ one, position: positionOf(one) }))
    .filter(({ position }) => !after || comparePositions(position, after, order) > 0)
    .sort((a, b) => comparePositions(a.position, b.position, order))
    .map(({ one }) => one)
}

/** Whether a document has the sort values of a position. */
export function ties(document: JsonDocument, { values }: Position, { keys }: Order): boolean {
  return keys.every((key, place) => compareValues(sortValue(document, key), values[place] as Json) === 0)
}

/** The lengths of the runs of documents that have the same sort values. */
export function runsOfTies(documents: readonly JsonDocument[], { keys }: Order): number[] {
  const runs: number[] = []
  const previous: Json[] = []
  for (const document of documents) {
    let same = runs.length > 0
    for (let place = 0; place < keys.length; place++) {
      const value = sortValue(document, keys[place] as SortKey)
      same &&= value === previous[place] || (!isScalar(value) && compareValues(value, previous[place] as Json) === 0)
      previous[place] = value
    }
    runs.push(same ? (runs.pop() as number) + 1 : 1)
  }
  return runs
}
