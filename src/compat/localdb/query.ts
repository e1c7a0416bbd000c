import { checkCount, checkOptions, invalidArgument } from '../../arguments.ts'
import { HaversackError } from '../../errors.ts'
import type { FilterNode } from '../../query/filter.ts'
import type { Json, JsonDocument, JsonObject } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { matches } from '../../query/match.ts'
import { compareStrings, compareValues, type Order, type Position, positionOf } from '../../query/order.ts'
import { parseFilter } from '../../query/parse-filter.ts'
import { parseSqlPath } from '../../query/sql/json-path.ts'
import { type Alternatives, alternativesOf, copyCriteria, meets } from './criteria.ts'
import type { JsonItem } from './item.ts'

/** A checked query. Its paths are those of a record, and the id that ends its order is `localId`. */
export interface ItemQuery {
  readonly criteria: readonly JsonObject[]
  readonly alternatives: Alternatives
  readonly filter: FilterNode
  readonly order: Order
  readonly after?: Position | undefined
  readonly offset: number
  readonly limit: number
}

export const FIND_OPTIONS = ['limit', 'offset', 'sort', 'filter'] as const

/** As everywhere in LocalDB, `null` stands for an argument that is left out. */
export function parseQuery(input: unknown, options?: unknown): ItemQuery {
  const { limit, offset, sort, filter } = checkOptions(options ?? undefined, 'a LocalDB query', FIND_OPTIONS)
  const criteria = copyCriteria(input)
  return {
    criteria,
    alternatives: alternativesOf(criteria),
    filter: parseFilter(filter ?? undefined),
    order: parseOrder(sort ?? []),
    offset: checkCount(offset ?? undefined, 'offset', 0),
    limit: checkCount(limit ?? undefined, 'limit', Infinity),
  }
}

function parseOrder(sort: unknown): Order {
  const misshapen = () =>
    invalidArgument("`sort` must be an array such as [{ orderBy: 'entity.name', orderByAsc: true }].")
  if (!Array.isArray(sort)) throw misshapen()
  if (sort.length > LIMITS.sortKeys) {
    throw new HaversackError('LIMIT_EXCEEDED', `\`sort\` takes at most ${LIMITS.sortKeys} paths.`)
  }
  const keys = Array.from(sort, (entry) => {
    const { orderBy, orderByAsc } = checkOptions(entry, 'a sort', ['orderBy', 'orderByAsc'])
    if (typeof orderBy !== 'string' || orderBy === '' || typeof (orderByAsc ?? true) !== 'boolean') throw misshapen()
    return { path: parseSqlPath(orderBy), descending: orderByAsc === false }
  })
  const id = keys.find(({ path }) => path.length === 1 && path[0] === 'localId')
  return { keys: id ? keys.slice(0, keys.indexOf(id)) : keys, idDescending: id?.descending === true }
}

export function isMatch({ alternatives, filter }: ItemQuery, item: JsonItem): boolean {
  return meets(alternatives, item) && matches(filter, item)
}

export function placeOf(item: JsonItem, order: Order): Position {
  return { values: positionOf(item as JsonObject as JsonDocument, order).values, id: item.localId }
}

function compare(a: Position, b: Position, { keys, idDescending }: Order): number {
  for (const [place, { descending }] of keys.entries()) {
    const sign = compareValues(a.values[place] as Json, b.values[place] as Json)
    if (sign !== 0) return descending ? -sign : sign
  }
  return idDescending ? compareStrings(b.id, a.id) : compareStrings(a.id, b.id)
}

/** Answers a query in memory, from at least the records that match. */
export function selectItems(candidates: Iterable<JsonItem>, query: ItemQuery): JsonItem[] {
  const { order, after, offset, limit } = query
  const found: { item: JsonItem; place: Position }[] = []
  for (const item of candidates) {
    if (!isMatch(query, item)) continue
    const place = placeOf(item, order)
    if (!after || compare(place, after, order) > 0) found.push({ item, place })
  }
  found.sort((a, b) => compare(a.place, b.place, order))
  return found.slice(offset, offset + limit).map(({ item }) => item)
}
