import { invalidArgument } from '../../arguments.ts'
import type { Json, JsonDocument } from '../../query/json.ts'
import { type Order, type Position, positionOf } from '../../query/order.ts'
import { formatPath } from '../../query/path.ts'
import type { Table } from '../context.ts'
import { Cursor, type Query } from './cursor.ts'

function describe({ keys, idDescending }: Order): string {
  return JSON.stringify([...keys.map((key) => [formatPath(key.path), key.descending]), idDescending])
}

/** Safe in a URL. It names its sort, so that it cannot be mistaken for a position in another. */
function formatToken({ values, id }: Position, order: Order): string {
  const ascii = JSON.stringify([describe(order), id, values]).replace(
    /[\x7f-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return btoa(ascii).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')
}

export function parseToken(token: unknown, order: Order): Position | undefined {
  if (token === undefined || token === null) return undefined
  let parts: unknown
  try {
    parts = JSON.parse(atob((token as string).replaceAll('-', '+').replaceAll('_', '/')))
  } catch {
    // Refused below.
  }
  const [sort, id, values] = (Array.isArray(parts) ? parts : []) as [string?, string?, Json[]?]
  if (
    sort === describe(order) &&
    typeof id === 'string' &&
    Array.isArray(values) &&
    values.length === order.keys.length
  ) {
    return { id, values }
  }
  throw invalidArgument('`after` must be the `next` of an earlier page with the same sort.')
}

export async function page(target: Table, query: Query, limit: number) {
  const found = await new Cursor(target, query).take(limit + 1)
  const docs: JsonDocument[] = found.slice(0, limit)
  const last = docs.at(-1)
  return {
    docs,
    next: last && found.length > limit ? formatToken(positionOf(last, query.order), query.order) : undefined,
  }
}
