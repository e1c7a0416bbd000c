import { EVERYTHING, type FilterNode } from '../../query/filter.ts'
import type { Json, JsonDocument } from '../../query/json.ts'
import { matches } from '../../query/match.ts'
import { BY_ID, compareStrings, newComparer } from '../../query/order.ts'
import { elementsAt, type Path } from '../../query/path.ts'
import { sql } from '../../query/sql/fragment.ts'
import { cachedPlan } from '../../query/sql/plan-cache.ts'
import { selectUnordered } from '../../query/sql/select.ts'
import { compileWhere } from '../../query/sql/where.ts'
import { fromStoredText, hasLoneSurrogate, toStoredString } from '../../query/stored-text.ts'
import type { SqlValue, Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { isSchemaMiss } from '../session.ts'
import { BLOCK_TEXT, Cursor, isCutShort, type Query } from './cursor.ts'

/** Selects the stored text of a document. It needs no plan, and so no stamp. */
export function selectText({ selectById }: Table, id: string): Statement {
  return { sql: selectById, params: [hasLoneSurrogate(id) ? null : toStoredString(id)], column: 'doc', single: true }
}

export function getText(target: Table, id: string): Promise<string | undefined> {
  return target.session.query(selectText(target, id)).then(firstText, ifNoTable)
}

const firstText = (rows: SqlValue[]) => rows[0] as string | undefined

function ifNoTable(error: unknown): undefined {
  if (!isSchemaMiss(error)) throw error
}

/** When all matches are wanted by id, rows come cheapest as they lie, which is mostly in that order already. */
export function isReadUnordered({ order, offset }: Query, limit: number): boolean {
  return limit === Infinity && order.keys.length === 0 && !order.idDescending && !offset
}

export async function find(target: Table, query: Query, limit: number): Promise<JsonDocument[]> {
  // Nothing is read then, and a loop of such calls must still let timers run.
  if (limit === 0) await target.session.connection.pause?.()
  const found = isReadUnordered(query, limit) ? await findUnordered(target, query.filter) : undefined
  return found ?? (await new Cursor(target, query).take(limit))
}

/** Gives up when SQL lets through more than is wise to hold for the matcher at once. */
async function findUnordered({ select }: Table, filter: FilterNode): Promise<JsonDocument[] | undefined> {
  let maxText: number | undefined
  let isInOrder = false
  const rows = await select((layout) => {
    const plan = cachedPlan(filter, BY_ID, layout)
    isInOrder = typeof plan.walk === 'object'
    const { sql, params } = selectUnordered(plan)
    maxText = plan.exact ? undefined : 32 * BLOCK_TEXT
    return { sql, params, maxText }
  })
  if (isCutShort(rows, maxText)) return undefined
  const found: JsonDocument[] = []
  for (const row of rows) {
    const document = fromStoredText<JsonDocument>(row as string)
    if (maxText === undefined || matches(filter, document)) found.push(document)
  }
  return isInOrder ? found : found.sort((a, b) => compareStrings(a._id, b._id))
}

export async function count(target: Table, filter: FilterNode): Promise<number> {
  const [row = '[0,0]'] = await target.select((layout) => {
    const { condition, exact } = compileWhere(filter, layout)
    const certain = exact ? 'count(*)' : sql`total(${compileWhere(filter, layout, 'certain').condition})`
    // Without a WHERE, SQLite counts by the page.
    if (filter === EVERYTHING) return sql`SELECT json_array(n,n) FROM (SELECT count(*) AS n FROM ${layout.table})`
    return sql`SELECT json_array(count(*),${certain}) FROM ${layout.table} WHERE ${condition}`
  })
  let [possible, total] = JSON.parse(row as string) as [number, number]
  if (possible > total) {
    const cursor = new Cursor(target, { filter, order: BY_ID, undecidedOnly: true })
    while (!cursor.done) total += (await cursor.next()).length
  }
  return total
}

export async function distinct(target: Table, path: Path, filter: FilterNode): Promise<Json[]> {
  const sortedKeys = (_: string, value: Json) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareStrings(a, b)))
      : value
  const values = new Map<string, Json>()
  const cursor = new Cursor(target, { filter, order: BY_ID })
  while (!cursor.done) {
    for (const value of (await cursor.next()).flatMap((document) => elementsAt(document, path))) {
      const key = JSON.stringify(value, sortedKeys)
      if (value !== undefined && !values.has(key)) values.set(key, value)
    }
  }
  return [...values.values()].sort(newComparer())
}
