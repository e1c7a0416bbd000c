import type { Position } from '../order.ts'
import { allOf, anyOf, bindCount, type Fragment, joinSql, sql } from './fragment.ts'
import { keyOf } from './key.ts'
import type { Plan } from './plan.ts'
import { orderBy, type Term } from './terms.ts'

export interface Window {
  readonly after?: Position | undefined
  /** `Infinity` for no limit. */
  readonly limit: number
  readonly offset?: number
  /** Lets rows that tie come by id downwards, except those that tie with `after`. See `walksBackwards`. */
  readonly tiesReversed?: boolean
}

/** The rows after a position as ranges of an index: those that tie with it on the first `tied` terms only. */
function rangesAfter(terms: readonly Term[], after: Position): { condition: Fragment; tied: number }[] {
  const values = [...after.values, after.id].map(keyOf)
  const ranges = terms.map(({ key, descending }, tied) => {
    const ties = terms.slice(0, tied).map((term, place) => sql`${term.key}=${values[place] as Fragment}`)
    // `unlikely` has SQLite start from here rather than from a bound of the filter.
    const beyond = sql`unlikely(${key}${descending ? '<' : '>'}${values[tied] as Fragment})`
    return { condition: allOf([...ties, beyond]), tied }
  })
  return ranges.reverse()
}

/** Selects one column, such as `doc` or `id`, of the rows in a window of the plan's order. */
export function selectOrdered(
  plan: Plan,
  column: string,
  { after, limit, offset = 0, tiesReversed }: Window,
): Fragment {
  const { layout, walk, condition, terms } = plan
  const from = typeof walk === 'object' ? `${layout.table} INDEXED BY ${walk.name}` : layout.table
  const select = (where: Fragment, tied: number) => {
    const by = orderBy(tied ? terms.slice(tied) : terms, tiesReversed === true && tied < terms.length - 1)
    return sql`SELECT ${column} FROM ${from} WHERE ${where} ORDER BY ${by}`
  }
  const window = offset ? sql`LIMIT ${bindCount(limit)} OFFSET ${bindCount(offset)}` : sql`LIMIT ${bindCount(limit)}`
  if (!after) return sql`${select(condition, 0)} ${window}`

  const ranges = rangesAfter(terms, after)
  if (!walk || ranges.length === 1) {
    return sql`${select(allOf([condition, anyOf(ranges.map((range) => range.condition))]), 0)} ${window}`
  }
  const parts = ranges.map((range) => {
    const rows = select(allOf([condition, range.condition]), range.tied)
    return sql`SELECT * FROM (${rows} LIMIT ${bindCount(limit + offset)})`
  })
  return sql`${joinSql(parts, ' UNION ALL ')} ${window}`
}

/** Every row that may match, in whatever order is cheapest. Where the plan walks an index, that is the plan's. */
export function selectUnordered({ layout, condition, walk }: Plan): Fragment {
  const text =
    typeof walk === 'object'
      ? `SELECT doc FROM ${layout.table} INDEXED BY ${walk.name} WHERE ${condition.sql} ORDER BY id`
      : `SELECT doc FROM ${layout.table} WHERE ${condition.sql}`
  return { sql: text, params: condition.params }
}
