import { HaversackError } from '../../errors.ts'
import type { Condition } from '../../query/filter.ts'
import { isObject, isScalar, type Json, type JsonObject, type JsonScalar, jsonEqual, own } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import type { Path } from '../../query/path.ts'
import { JsonCopier } from '../../query/to-json.ts'

/** A condition of the store's, but read literally: its path goes through objects alone, and an array is one value. */
export interface Leaf extends Condition {
  readonly test: { readonly op: 'oneOf'; readonly scalars: Set<JsonScalar>; readonly containers: readonly Json[] }
}

/** Holds when all the leaves of any one alternative do. */
export type Alternatives = readonly (readonly Leaf[])[]

/** Copies the caller's criteria. A lone partial record counts as an array of one. */
export function copyCriteria(input: unknown): JsonObject[] {
  const copy = new JsonCopier('filter').copy(input ?? [])
  const criteria = Array.isArray(copy) ? copy : [copy]
  if (!criteria.every(isObject)) {
    throw new HaversackError(
      'INVALID_FILTER',
      "Criteria must be an array of partial records, such as [{ entity: { city: 'Pisa' } }].",
    )
  }
  if (criteria.length > LIMITS.filterValues) throw tooMany(`more than ${LIMITS.filterValues} partial records`)
  return criteria
}

export function alternativesOf(criteria: readonly JsonObject[]): Alternatives {
  if (criteria.length === 0) return [[]]
  const alternatives: Leaf[][] = []
  // Partial records of one leaf each, such as a list of ids, become one test for each path.
  const lists = new Map<string, Set<JsonScalar>>()
  let count = 0
  for (const partial of criteria) {
    const leaves = leavesOf(partial, [])
    const [only] = leaves
    if (only && leaves.length === 1 && only.test.containers.length === 0) {
      const key = JSON.stringify(only.path)
      const list = lists.get(key)
      if (list) {
        for (const value of only.test.scalars) list.add(value)
        continue
      }
      lists.set(key, only.test.scalars)
    }
    count += Math.max(leaves.length, 1)
    if (count > LIMITS.filterConditions) throw tooMany(`more than ${LIMITS.filterConditions} leaves`)
    alternatives.push(leaves)
  }
  return alternatives
}

function leavesOf(value: Json, path: Path): Leaf[] {
  if (isObject(value)) return Object.entries(value).flatMap(([key, member]) => leavesOf(member, [...path, key]))
  const [scalars, containers] = isScalar(value) ? [[value], []] : [[], [value]]
  return [{ kind: 'condition', path, test: { op: 'oneOf', scalars: new Set(scalars), containers } }]
}

function tooMany(what: string): HaversackError {
  return new HaversackError('LIMIT_EXCEEDED', `The criteria hold ${what}. Split them over several calls.`)
}

/** The meaning of criteria, on every engine. */
export function meets(alternatives: Alternatives, item: JsonObject): boolean {
  return alternatives.some((leaves) => leaves.every((leaf) => holds(leaf, item)))
}

function holds({ path, test }: Leaf, item: JsonObject): boolean {
  let value: Json = item
  for (const key of path) value = isObject(value) ? (own(value, key) ?? null) : null
  return isScalar(value) ? test.scalars.has(value) : test.containers.some((other) => jsonEqual(other, value))
}
