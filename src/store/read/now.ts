// Where the driver can answer at once and no write is ahead, the commonest reads take no turn in the queue. The waits,
// parsing and planning would be a fifth of their time.

import { isPlainObject } from '../../arguments.ts'
import type { JsonDocument } from '../../query/json.ts'
import { BY_ID } from '../../query/order.ts'
import { parseFilter } from '../../query/parse-filter.ts'
import { bindsAsItIs } from '../../query/sql/key.ts'
import type { Layout } from '../../query/sql/layout.ts'
import { planQuery } from '../../query/sql/plan.ts'
import { selectUnordered } from '../../query/sql/select.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { SqlValue, Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'
import { stamped } from '../schema/catalog.ts'

const MAX_PATHS = 200
/** A longer value is left to the parser, which knows the limits. */
const MAX_VALUE = 1000

/** Gives `undefined` when the caller has to take a turn. So does a failure, which that turn then explains. */
export function readNow({ session }: Table, queue: Queue, statement: Statement): SqlValue[] | undefined {
  try {
    return session.depth === 0 && queue.isFree ? session.connection.queryNow?.(statement) : undefined
  } catch {
    return undefined
  }
}

const equalities = new WeakMap<Layout, Map<string, string>>()

/** The SQL that finds one value of a path, in order and through an index alone; empty if there is none. */
function equalityText(layout: Layout, path: string): string {
  const known = equalities.get(layout) ?? new Map<string, string>()
  let text = known.get(path)
  if (text === undefined) {
    const plan = planQuery(parseFilter({ [path]: 0 }), BY_ID, layout)
    text = plan.exact && typeof plan.walk === 'object' ? stamped(selectUnordered(plan)).sql : ''
    if (known.size < MAX_PATHS) equalities.set(layout, known.set(path, text))
  }
  return text
}

/** `find` by way of `readNow`, for a filter such as `{ owner: 'ada' }`. */
export function findNow(target: Table, queue: Queue, filter: unknown): JsonDocument[] | undefined {
  if (!target.session.connection.queryNow || !isPlainObject(filter)) return undefined
  const paths = Object.keys(filter)
  const value = paths.length === 1 && filter[paths[0] as string]
  if (!bindsAsItIs(value) || (value as string).length > MAX_VALUE) return undefined
  const { catalog, name } = target
  const sql = equalityText(catalog.layoutOf(name), paths[0] as string)
  const rows = sql ? readNow(target, queue, { sql, params: [value], column: 'v' }) : undefined
  return rows && catalog.takeStamp(rows) ? (rows as string[]).map(fromStoredText<JsonDocument>) : undefined
}
