import type { FilterNode } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { matches } from '../../query/match.ts'
import { type Order, type Position, positionOf } from '../../query/order.ts'
import { allOf, bind, negate, sql } from '../../query/sql/fragment.ts'
import type { Layout } from '../../query/sql/layout.ts'
import { type Plan, planQuery } from '../../query/sql/plan.ts'
import { selectOrdered } from '../../query/sql/select.ts'
import { compileWhere } from '../../query/sql/where.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { SqlValue } from '../../sql/driver.ts'
import type { Table } from '../context.ts'

export interface Query {
  readonly filter: FilterNode
  readonly order: Order
  readonly after?: Position | undefined
  readonly offset?: number
  /** Leaves out the documents that SQL alone knows to match. */
  readonly undecidedOnly?: boolean
}

export const BLOCK_ROWS = 500
export const BLOCK_TEXT = 4_000_000
const LISTED_IDS = 50_000

export function isCutShort(rows: readonly SqlValue[], maxText: number | undefined): boolean {
  if (maxText === undefined) return false
  return rows.reduce((length: number, row) => length + (typeof row === 'string' ? row.length : 0), 0) > maxText - 100
}

/**
 * Reads a query's documents in order, a block at a time. Between blocks it holds only its position. Where no index
 * gives the order, every block would cost a pass over all matches, so one pass lists the ids for many blocks.
 */
export class Cursor {
  readonly #table: Table
  readonly #query: Query
  #after: Position | undefined
  #toSkip: number
  #mode: 'first' | 'walk' | 'list' = 'first'
  #listed: string[] = []
  #listedToEnd = false
  done = false

  constructor(table: Table, query: Query) {
    this.#table = table
    this.#query = query
    this.#after = query.after
    this.#toSkip = query.offset ?? 0
  }

  /** The matches among the next `rows` candidates. There may be none although the cursor is not done. */
  async next(rows = BLOCK_ROWS, maxText = BLOCK_TEXT): Promise<JsonDocument[]> {
    const candidates = this.#mode === 'list' ? await this.#nextListed(rows) : await this.#nextRows(rows, maxText)
    const found = candidates.filter((document) => matches(this.#query.filter, document))
    this.#toSkip -= found.splice(0, this.#toSkip).length
    return found
  }

  /** Up to `limit` matches. Takes one round trip unless the matcher turns some candidates down. */
  async take(limit: number): Promise<JsonDocument[]> {
    const found: JsonDocument[] = []
    while (found.length < limit && !this.done) {
      const block = this.#mode === 'first' ? await this.#first(limit) : await this.next()
      for (const document of block) if (found.length < limit) found.push(document)
    }
    return found
  }

  /** The caller keeps all of a short result anyway, so only a long one needs a bound on what is read at once. */
  #first(limit: number): Promise<JsonDocument[]> {
    return this.next(limit, limit > BLOCK_ROWS ? 16 * BLOCK_TEXT : Infinity)
  }

  #plan(layout: Layout): Plan {
    const { filter, order, undecidedOnly } = this.#query
    const plan = planQuery(filter, order, layout)
    if (!undecidedOnly) return plan
    return { ...plan, condition: allOf([plan.condition, negate(compileWhere(filter, layout, 'certain').condition)]) }
  }

  async #nextRows(count: number, bound: number): Promise<JsonDocument[]> {
    const { catalog, name } = this.#table
    const maxText = bound === Infinity ? undefined : bound
    let plan = undefined as Plan | undefined
    let limit = count
    const rows = await catalog.select(
      name,
      (layout) => {
        plan = this.#plan(layout)
        limit = plan.exact ? count : count + Math.min(this.#toSkip, 10 * BLOCK_ROWS)
        return selectOrdered(plan, 'doc', { after: this.#after, limit, offset: plan.exact ? this.#toSkip : 0 })
      },
      maxText,
    )
    const documents = rows.map((row) => fromStoredText<JsonDocument>(row as string))
    const last = documents.at(-1)
    if (plan?.exact) this.#toSkip = 0
    this.#mode = plan?.walk ? 'walk' : 'list'
    this.done = rows.length < limit && !isCutShort(rows, maxText)
    if (last && !this.done) this.#after = positionOf(last, this.#query.order)
    return documents
  }

  async #nextListed(count: number): Promise<JsonDocument[]> {
    const { catalog, name, table } = this.#table
    if (this.#listed.length === 0) await this.#list()
    const ids = bind(JSON.stringify(this.#listed.slice(0, Math.min(count, BLOCK_ROWS))))
    const load = sql`SELECT (SELECT doc FROM ${table} d WHERE d.id=v.value) FROM json_each(${ids}) v`
    const rows = this.#listed.length > 0 ? await catalog.select(name, () => load, BLOCK_TEXT) : []
    this.#listed.splice(0, rows.length)
    this.done = this.#listed.length === 0 && this.#listedToEnd
    return rows.flatMap((row) => (row === null ? [] : [fromStoredText<JsonDocument>(row as string)]))
  }

  /** The last document comes along, as the position to go on from: by then it may have changed or gone. */
  async #list(): Promise<void> {
    const { catalog, name, table } = this.#table
    const [row = '[]\n'] = await catalog.select(name, (layout) => {
      const ids = selectOrdered(this.#plan(layout), 'id', { after: this.#after, limit: LISTED_IDS })
      const last = `coalesce((SELECT doc FROM ${table} WHERE id=json_extract(ids,'$[#-1]')),'')`
      return sql`SELECT ids||char(10)||${last} FROM (SELECT json_group_array(id) AS ids FROM (${ids}))`
    })
    const [ids, last] = (row as string).split('\n') as [string, string]
    this.#listed = JSON.parse(ids)
    this.#listedToEnd = this.#listed.length < LISTED_IDS
    if (last) this.#after = positionOf(fromStoredText<JsonDocument>(last), this.#query.order)
  }
}
