import type { FilterNode } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { matches } from '../../query/match.ts'
import { type Order, type Position, positionOf, runsOfTies, ties } from '../../query/order.ts'
import { allOf, bind, negate, sql } from '../../query/sql/fragment.ts'
import type { Layout } from '../../query/sql/layout.ts'
import { type Plan, walksBackwards } from '../../query/sql/plan.ts'
import { cachedPlan } from '../../query/sql/plan-cache.ts'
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
  #listing = false
  #listed: string[] = []
  #listedToEnd = false
  /** Whether SQL has decided that all of the last block matches. */
  #decided = false
  done = false

  constructor(table: Table, query: Query) {
    this.#table = table
    this.#query = query
    this.#after = query.after
    this.#toSkip = query.offset ?? 0
  }

  /** The matches among the next `rows` candidates. There may be none although the cursor is not done. */
  async next(rows = BLOCK_ROWS, maxText = BLOCK_TEXT): Promise<JsonDocument[]> {
    const candidates = this.#listing ? await this.#nextListed(rows) : await this.#nextRows(rows, maxText)
    const found = this.#decided ? candidates : candidates.filter((document) => matches(this.#query.filter, document))
    if (this.#toSkip > 0) this.#toSkip -= found.splice(0, this.#toSkip).length
    return found
  }

  /** Up to `limit` matches. Takes one round trip, unless the matcher turns some down or the limit cuts a tie. */
  async take(limit: number): Promise<JsonDocument[]> {
    const found = limit > 0 ? await this.#exactly(limit) : []
    while (found.length < limit && !this.done) {
      found.push(...(await (this.#decided ? this.#exactly(Math.min(limit - found.length, BLOCK_ROWS)) : this.next())))
    }
    if (found.length > limit) found.length = limit
    return found
  }

  /** The caller keeps all of a short result anyway, so only a long one needs a bound on what is read at once. */
  #exactly(limit: number): Promise<JsonDocument[]> {
    return this.next(limit, limit > BLOCK_ROWS ? 16 * BLOCK_TEXT : Infinity)
  }

  #plan(layout: Layout): Plan {
    const { filter, order, undecidedOnly } = this.#query
    const plan = cachedPlan(filter, order, layout)
    if (!undecidedOnly) return plan
    return { ...plan, condition: allOf([plan.condition, negate(compileWhere(filter, layout, 'certain').condition)]) }
  }

  async #nextRows(count: number, bound: number): Promise<JsonDocument[]> {
    const { select } = this.#table
    const maxText = bound === Infinity ? undefined : bound
    let plan = undefined as Plan | undefined
    let limit = count
    let tiesReversed = false
    const rows = await select((layout) => {
      plan = this.#plan(layout)
      const offset = plan.exact ? this.#toSkip : 0
      tiesReversed = walksBackwards(plan) && offset === 0
      // One row more shows whether the last run of ties is whole.
      limit = count + Math.min(this.#toSkip - offset, 10 * BLOCK_ROWS) + (tiesReversed ? 1 : 0)
      const { sql, params } = selectOrdered(plan, 'doc', { after: this.#after, limit, offset, tiesReversed })
      return { sql, params, maxText }
    })
    const documents = rows.map((row) => fromStoredText<JsonDocument>(row as string))
    this.#decided = plan?.exact === true
    if (this.#decided) this.#toSkip = 0
    this.#listing = !plan?.walk
    this.done = rows.length < limit && !isCutShort(rows, maxText)
    if (tiesReversed) this.#turnTies(documents)
    else if (!this.done) this.#after = positionOf(documents.at(-1) as JsonDocument, this.#query.order)
    return documents
  }

  /** Puts each run of ties into the order of its ids. The last may be incomplete, and is left for the next block. */
  #turnTies(documents: JsonDocument[]): void {
    const { order } = this.#query
    let start = 0
    for (const length of runsOfTies(documents, order)) {
      const end = start + length
      const first = documents[start] as JsonDocument
      if (start === 0 && this.#after && ties(first, this.#after, order)) {
        this.#after = positionOf(documents[end - 1] as JsonDocument, order)
      } else if (end === documents.length && !this.done) {
        documents.length = start
        // No id is empty, so this is just before the run.
        this.#after = { values: positionOf(first, order).values, id: '' }
      } else if (length > 1) {
        for (const [place, document] of documents.slice(start, end).entries()) documents[end - 1 - place] = document
      }
      start = end
    }
  }

  async #nextListed(count: number): Promise<JsonDocument[]> {
    const { select, table } = this.#table
    // A listed document may have changed since.
    this.#decided = false
    if (this.#listed.length === 0) await this.#list()
    const ids = bind(JSON.stringify(this.#listed.slice(0, Math.min(count, BLOCK_ROWS))))
    const load = sql`SELECT (SELECT doc FROM ${table} d WHERE d.id=v.value) FROM json_each(${ids}) v`
    const rows = this.#listed.length > 0 ? await select(() => ({ ...load, maxText: BLOCK_TEXT })) : []
    this.#listed.splice(0, rows.length)
    this.done = this.#listed.length === 0 && this.#listedToEnd
    return rows.flatMap((row) => (row === null ? [] : [fromStoredText<JsonDocument>(row as string)]))
  }

  /** The last document comes along, as the position to go on from: by then it may have changed or gone. */
  async #list(): Promise<void> {
    const { select, table } = this.#table
    const [row = '[]\n'] = await select((layout) => {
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
