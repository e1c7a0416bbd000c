import { checkCount, checkOptions, invalidArgument } from '../../arguments.ts'
import { HaversackError } from '../../errors.ts'
import { type FilterNode, join } from '../../query/filter.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { matches } from '../../query/match.ts'
import { type Order, type Position, positionOf, sortInMemory } from '../../query/order.ts'
import { parseFilter } from '../../query/parse-filter.ts'
import { parseSqlPath } from '../../query/sql/json-path.ts'
import { copyCriteria, filterOf } from './criteria.ts'
import type { JsonItem } from './item.ts'
import type { Item } from './types.ts'

/** A checked query. Its paths are those of a record, and the id that ends its order is `localId`. */
export interface ItemQuery {
  /** For an engine to narrow by. `filter` includes them. */
  readonly criteria: readonly JsonObject[]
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
    filter: join('and', [filterOf(criteria), parseFilter(filter ?? undefined)]),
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

export function positionOfItem(item: JsonItem, order: Order): Position {
  return { values: positionOf(item as JsonObject as JsonDocument, order).values, id: item.localId }
}

/** Answers a query in memory, from at least the records that match. */
export function selectItems(
  candidates: Iterable<Item>,
  { filter, order, after, offset, limit }: ItemQuery,
): JsonItem[] {
  const found = (Array.from(candidates) as JsonItem[]).filter((item) => matches(filter, item))
  return sortInMemory(found, (item) => positionOfItem(item, order), order, after).slice(offset, offset + limit)
}
