import type { Position, SortKey } from '../order.ts'
import { allOf, anyOf, bindCount, type Fragment, joinSql, sql } from './fragment.ts'
import { elementKeys, keyAt, keyOf, MANY_KEYS, NULL_KEY } from './key.ts'
import { columnOf, type Layout } from './layout.ts'
import type { Plan } from './plan.ts'
import type { Where } from './where.ts'

export interface Window {
  readonly after?: Position | undefined
  /** `Infinity` for no limit. */
  readonly limit: number
  readonly offset?: number
  /** Lets rows that tie come by id downwards, except those that tie with `after`. See `walksBackwards`. */
  readonly tiesReversed?: boolean
}

interface Term {
  readonly key: string
  readonly descending: boolean
}

function sortKey({ path, descending }: SortKey, layout: Layout): string {
  const column = columnOf(path)
  const indexed = layout.columns.get(column)
  if (indexed && !indexed.hasArrays) return column
  const first = `(SELECT ${descending ? 'max' : 'min'}(k) FROM ${elementKeys('doc', path)})`
  return `coalesce(nullif(${indexed ? column : keyAt('doc', path)},${MANY_KEYS}),${first},${NULL_KEY})`
}

function termsOf({ order, layout, walk }: Plan): Term[] {
  const terms = order.keys.map((key) => ({ key: sortKey(key, layout), descending: key.descending }))
  // The plus stops SQLite from walking all ids in order when the filter has an index of its own.
  return [...terms, { key: walk ? 'id' : '+id', descending: order.idDescending }]
}

function orderBy(terms: readonly Term[]): string {
  return terms.map(({ key, descending }) => (descending ? `${key} DESC` : key)).join(',')
}

/** The rows after a position as stretches of an index: those that tie with it on the first `tied` terms only. */
function stretchesAfter(terms: readonly Term[], after: Position): { condition: Fragment; tied: number }[] {
  const values = [...after.values, after.id].map(keyOf)
  const stretches = terms.map(({ key, descending }, tied) => {
    const ties = terms.slice(0, tied).map((term, place) => sql`${term.key}=${values[place] as Fragment}`)
    // `unlikely` has SQLite start from here rather than from a bound of the filter.
    const beyond = sql`unlikely(${key}${descending ? '<' : '>'}${values[tied] as Fragment})`
    return { condition: allOf([...ties, beyond]), tied }
  })
  return stretches.reverse()
}

/** Selects one column, `doc` or `id`, of the rows in a window of the plan's order. */
export function selectOrdered(
  plan: Plan,
  column: 'doc' | 'id',
  { after, limit, offset = 0, tiesReversed }: Window,
): Fragment {
  const { layout, walk, condition } = plan
  const terms = termsOf(plan)
  const from = typeof walk === 'object' ? `${layout.table} INDEXED BY ${walk.name}` : layout.table
  const select = (where: Fragment, by: readonly Term[]) =>
    sql`SELECT ${column} FROM ${from} WHERE ${where} ORDER BY ${orderBy(by)}`
  const stretches = after && stretchesAfter(terms, after)
  const window = sql`LIMIT ${bindCount(limit)}${offset ? sql` OFFSET ${bindCount(offset)}` : ''}`
  const by = (tied: number) =>
    terms.slice(tied).map((term) => (tiesReversed && tied < terms.length - 1 ? { ...term, descending: true } : term))
  if (!stretches) return sql`${select(condition, by(0))} ${window}`
  if (!walk || stretches.length === 1) {
    return sql`${select(allOf([condition, anyOf(stretches.map((stretch) => stretch.condition))]), terms)} ${window}`
  }
  const parts = stretches.map(
    (stretch) =>
      sql`SELECT * FROM (${select(allOf([condition, stretch.condition]), by(stretch.tied))} LIMIT ${bindCount(limit + offset)})`,
  )
  return sql`${joinSql(parts, ' UNION ALL ')} ${window}`
}

/** Every row that may match, in whatever order is cheapest. */
export function selectUnordered(layout: Layout, { condition }: Where): Fragment {
  return sql`SELECT doc FROM ${layout.table} WHERE ${condition}`
}
