// Translates criteria into the store's filter tree. They differ from a filter in one way. The thesis compares a partial
// record leaf by leaf, so `{ tags: 'a' }` does not match `tags: ['a']`, and no path enters an array. Hence `literal`.

import { HaversackError } from '../../errors.ts'
import { type Condition, EVERYTHING, type FilterNode, join } from '../../query/filter.ts'
import { isObject, isScalar, type Json, type JsonObject, type JsonScalar } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import type { Path } from '../../query/path.ts'
import { JsonCopier } from '../../query/to-json.ts'

interface Leaf extends Condition {
  readonly test: { readonly op: 'oneOf'; readonly scalars: Set<JsonScalar>; readonly containers: readonly Json[] }
}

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

/** Holds when all the leaves of any one partial record do. */
export function filterOf(criteria: readonly JsonObject[]): FilterNode {
  if (criteria.length === 0) return EVERYTHING
  const alternatives: FilterNode[] = []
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
    alternatives.push(join('and', leaves))
  }
  return join('or', alternatives)
}

function leavesOf(value: Json, path: Path): Leaf[] {
  if (isObject(value)) return Object.entries(value).flatMap(([key, member]) => leavesOf(member, [...path, key]))
  const [scalars, containers] = isScalar(value) ? [[value], []] : [[], [value]]
  return [{ kind: 'condition', path, literal: true, test: { op: 'oneOf', scalars: new Set(scalars), containers } }]
}

function tooMany(what: string): HaversackError {
  return new HaversackError('LIMIT_EXCEEDED', `The criteria hold ${what}. Split them over several calls.`)
}
