import type { Position, SortKey } from '../order.ts'
import { allOf, anyOf, bindCount, type Fragment, joinSql, raw, sql } from './fragment.ts'
import { elementKeys, keyAt, keyOf, MANY_KEYS, NULL_KEY } from './key.ts'
import { columnOf, type Layout } from './layout.ts'
import type { Plan } from './plan.ts'
import type { Where } from './where.ts'

export interface Window {
  readonly after?: Position | undefined
  /** `Infinity` for no limit. */
  readonly limit: number
  readonly offset?: number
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
export function selectOrdered(plan: Plan, column: 'doc' | 'id', { after, limit, offset = 0 }: Window): Fragment {
  const { layout, walk, condition } = plan
  const terms = termsOf(plan)
  const from = typeof walk === 'object' ? `${layout.table} INDEXED BY ${walk.name}` : layout.table
  const select = (where: Fragment, by: readonly Term[]) =>
    sql`SELECT ${column} FROM ${from} WHERE ${where} ORDER BY ${orderBy(by)}`
  const reach = bindCount(limit + offset)

  /**
   * An index cannot give a key downwards and its ties upwards, so SQLite would read every row that ties with the
   * window's last. This finds that key in the index first, and asks for its rows apart.
   */
  const splitAtLastKey = (where: Fragment, by: readonly Term[]): Fragment[] => {
    const [term, id] = by as [Term, Term]
    if (by.length !== 2 || term.descending === id.descending || !plan.covered || limit === Infinity) {
      return [select(where, by)]
    }
    const [end, before] = term.descending ? [NULL_KEY, '>'] : [MANY_KEYS, '<']
    const last = sql`coalesce((SELECT ${term.key} FROM ${from} WHERE ${where} ORDER BY ${orderBy([term])} LIMIT 1 OFFSET ${reach}),${end})`
    return [
      select(allOf([where, sql`unlikely(${term.key}${before}${last})`]), by),
      select(allOf([where, sql`${term.key}=${last}`]), [id]),
    ]
  }

  const stretches = after ? stretchesAfter(terms, after) : [{ condition: allOf([]), tied: 0 }]
  const parts = walk
    ? stretches.flatMap((stretch) => splitAtLastKey(allOf([condition, stretch.condition]), terms.slice(stretch.tied)))
    : [select(allOf([condition, anyOf(stretches.map((stretch) => stretch.condition))]), terms)]
  const limited = (part: Fragment) => sql`SELECT * FROM (${part} LIMIT ${reach})`
  const whole = parts.length === 1 ? (parts[0] as Fragment) : joinSql(parts.map(limited), ' UNION ALL ')
  return sql`${whole} LIMIT ${bindCount(limit)} OFFSET ${offset ? bindCount(offset) : raw('0')}`
}

/** Every row that may match, in whatever order is cheapest. */
export function selectUnordered(layout: Layout, { condition }: Where): Fragment {
  return sql`SELECT doc FROM ${layout.table} WHERE ${condition}`
}
