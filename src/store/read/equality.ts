// The commonest find is for one value of an indexed path. Parsing and planning it would be a fifth of its time.

import { isPlainObject } from '../../arguments.ts'
import type { JsonDocument } from '../../query/json.ts'
import { BY_ID } from '../../query/order.ts'
import { parseFilter } from '../../query/parse-filter.ts'
import { bindsAsItIs } from '../../query/sql/key.ts'
import type { Layout } from '../../query/sql/layout.ts'
import { planQuery } from '../../query/sql/plan.ts'
import { selectUnordered } from '../../query/sql/select.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { SqlValue } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'
import { stamped } from '../schema/catalog.ts'
import { isSchemaMiss } from '../session.ts'
import { onOneState } from './consistent.ts'
import { find } from './find.ts'
import { readNow } from './now.ts'

const MAX_PATHS = 200
/** A longer value is left to the parser, which knows the limits. */
const MAX_VALUE = 1000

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

const parseRows = (rows: SqlValue[]) => (rows as string[]).map(fromStoredText<JsonDocument>)

/** `find` for a filter such as `{ owner: 'ada' }`. Gives `undefined` for any other, and for a path without an index. */
export function findEqual(
  target: Table,
  queue: Queue,
  filter: unknown,
): JsonDocument[] | Promise<JsonDocument[]> | undefined {
  if (!isPlainObject(filter)) return undefined
  const paths = Object.keys(filter)
  const path = paths[0] as string
  const value = paths.length === 1 && filter[path]
  if (!bindsAsItIs(value) || (value as string).length > MAX_VALUE) return undefined
  const { catalog, name, session } = target
  const sql = equalityText(catalog.layoutOf(name), path)
  if (!sql) return undefined
  // Taken with the layout: by the time of its turn, the catalog may have been read anew.
  const { stamp } = catalog
  const statement = { sql, params: [value], column: 'v' }
  const rowsNow = readNow(target, queue, statement)
  if (rowsNow?.shift() === stamp) return parseRows(rowsNow)

  const replan = () =>
    onOneState(target, (table) => find(table, { filter: parseFilter({ [path]: value }), order: BY_ID }, Infinity))
  return queue.read(() =>
    session.query(statement).then(
      (rows) => (rows.shift() === stamp ? parseRows(rows) : replan()),
      (error) => (isSchemaMiss(error) ? replan() : Promise.reject(error)),
    ),
  )
}
