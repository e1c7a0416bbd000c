// Reads documents together with whether each has a pending change, in the same round trip.

import type { JsonDocument } from '../../query/json.ts'
import { positionOf } from '../../query/order.ts'
import type { Path } from '../../query/path.ts'
import { bind, type Fragment, raw, sql } from '../../query/sql/fragment.ts'
import { planQuery } from '../../query/sql/plan.ts'
import { selectOrdered } from '../../query/sql/select.ts'
import { fromStoredText, hasLoneSurrogate, toStoredString } from '../../query/stored-text.ts'
import type { SqlValue } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { isUnloggedInsert, loggedIds } from '../write/change-log.ts'
import { BLOCK_TEXT, isCutShort, type Query } from './cursor.ts'

export interface WithPending {
  readonly document: JsonDocument
  readonly pending: boolean
}

export interface PendingQuery extends Pick<Query, 'filter' | 'order' | 'after'> {
  readonly limit: number
  /** Where the filter expects to find whether a document is pending. The order must not depend on it. */
  readonly pendingPath: Path
}

const MAX_TEXT = 8 * BLOCK_TEXT

const textWithPending = (table: string) =>
  `(${isUnloggedInsert(table)} OR EXISTS(${loggedIds(table)} AND c.id=${table}.id))||doc`

/** Holds for the documents that have a pending change. No document's text is read to find them. */
function isPending(table: string): Fragment {
  return raw(`id IN (${loggedIds(table)} UNION ALL SELECT id FROM ${table} WHERE ${isUnloggedInsert(table)})`)
}

function parse(row: SqlValue): WithPending {
  const text = row as string
  return { document: fromStoredText<JsonDocument>(text.slice(1)), pending: text.startsWith('1') }
}

export async function getWithPending({ select, table }: Table, id: string): Promise<WithPending | undefined> {
  if (hasLoneSurrogate(id)) return undefined
  const [row] = await select(
    () => sql`SELECT ${textWithPending(table)} FROM ${table} WHERE id=${bind(toStoredString(id))}`,
  )
  return row === undefined ? undefined : parse(row)
}

/** What `accept` makes of the rows that SQL lets through, in order. It turns one down with `undefined`. */
export async function findWithPending<T>(
  { select, table }: Table,
  { filter, order, after, limit, pendingPath }: PendingQuery,
  accept: (candidate: WithPending) => T | undefined,
): Promise<T[]> {
  const computed = { path: pendingPath, isTrue: isPending(table) }
  const found: T[] = []
  for (let count = limit; found.length < limit; count = Math.min(count * 8, Number.MAX_SAFE_INTEGER)) {
    const rows = await select((layout) => {
      const plan = planQuery(filter, order, { ...layout, computed })
      return { ...selectOrdered(plan, textWithPending(table), { after, limit: count }), maxText: MAX_TEXT }
    })
    for (const row of rows) {
      const result = accept(parse(row))
      if (result !== undefined && found.push(result) === limit) return found
    }
    if (rows.length < count && !isCutShort(rows, MAX_TEXT)) break
    after = positionOf(parse(rows.at(-1) as SqlValue).document, order)
  }
  return found
}
