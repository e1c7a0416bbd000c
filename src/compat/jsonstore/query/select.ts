import { bind, bindCount, joinSql, sql, TRUE } from '../../../query/sql/fragment.ts'
import type { SqlValue } from '../../../sql/driver.ts'
import type { Table } from '../../../store/context.ts'
import type { Definition } from '../fields.ts'
import { type Clause, equals, type Query } from './clauses.ts'
import { chooseLeader, chooseLeaders } from './leaders.ts'
import type { FindSettings } from './options.ts'
import { keepsOrder, sortSql, whereSql } from './where.ts'

/** A document's number, and its stored text. */
export type Found = readonly [number: number, text: string]

const FOUND = 'd.rid||d.doc'
const CLAUSES_AT_ONCE = 50

function parse(rows: SqlValue[]): Found[] {
  return (rows as string[]).map((row) => {
    const start = row.indexOf('{')
    return [Number(row.slice(0, start)), row.slice(start)]
  })
}

/** Where every row has to be looked at, an index is still far less to read than the documents. */
const orAnyIndex = (leader: Clause | undefined, query: Query) => leader ?? query.find((clause) => !clause.negated)

/** The numbers that each query matches, in rising order. */
export async function matchingNumbers(target: Table, definition: Definition, queries: readonly Query[]) {
  const leaders = await chooseLeaders(target, definition, queries)
  const longest = queries.reduce((most, query) => Math.max(most, query.length), 1)
  const step = Math.ceil(CLAUSES_AT_ONCE / longest)
  const matches: number[][] = []
  for (let start = 0; start < queries.length; start += step) {
    const rows = await target.select((layout) => {
      const selects = queries.slice(start, start + step).map((query, index) => {
        const where = whereSql(layout, definition, query, orAnyIndex(leaders[start + index], query))
        return sql`SELECT json_group_array(rid) FROM ${target.table} WHERE ${where}`
      })
      return joinSql(selects, ' UNION ALL ')
    })
    for (const row of rows) matches.push((JSON.parse(row as string) as number[]).sort((a, b) => a - b))
  }
  return matches
}

/** In the order given, without repeats. */
export async function selectByNumber({ select, table }: Table, numbers: readonly number[]): Promise<Found[]> {
  const list = bind(JSON.stringify([...new Set(numbers)]))
  const query = sql`SELECT ${FOUND} FROM json_each(${list}) v CROSS JOIN ${table} d ON d.rid=v.value`
  return parse(await select(() => query))
}

async function selectOne(target: Table, definition: Definition, query: Query, settings: FindSettings) {
  const { select, table } = target
  const { sort, limit, offset } = settings
  const leader = await chooseLeader(target, definition, query)
  if (sort.length === 0 && limit === Infinity && offset === 0) {
    const rows = await select(
      (layout) =>
        sql`SELECT ${FOUND} FROM ${table} d WHERE ${whereSql(layout, definition, query, orAnyIndex(leader, query))}`,
    )
    return parse(rows).sort(([a], [b]) => a - b)
  }
  const rows = await select((layout) => {
    // With a plus, SQLite does not prefer walking all rows in order to searching the leader's index.
    const keys = sort.map((key) => (leader && key.field !== leader.field ? '+' : '') + sortSql(layout, key))
    const order = [...keys, leader && !keepsOrder(layout, leader) ? '+rid' : 'rid'].join(',')
    const where = whereSql(layout, definition, query, leader)
    const window = sql`SELECT rid FROM ${table} WHERE ${where} ORDER BY ${order} LIMIT ${bindCount(limit)} OFFSET ${bindCount(offset)}`
    return sql`SELECT ${FOUND} FROM (${window}) w CROSS JOIN ${table} d ON d.rid=w.rid`
  })
  return parse(rows)
}

/** The matches of all queries, in query order unless sorted. Sort, offset and limit apply to the whole. */
export function selectRecords(
  target: Table,
  definition: Definition,
  queries: readonly Query[],
  settings: FindSettings,
) {
  if (queries.length === 1) return selectOne(target, definition, queries[0] as Query, settings)
  return selectSeveral(target, definition, queries, settings)
}

async function selectSeveral(target: Table, definition: Definition, queries: readonly Query[], settings: FindSettings) {
  const { sort, limit, offset } = settings
  const numbers = [...new Set((await matchingNumbers(target, definition, queries)).flat())]
  if (sort.length > 0) return selectOne(target, definition, [equals('_id', numbers)], settings)
  return selectByNumber(target, numbers.slice(offset, offset + limit))
}

export async function countMatches(target: Table, definition: Definition, query: Query): Promise<number> {
  const leader = await chooseLeader(target, definition, query)
  const [count = 0] = await target.select((layout) => {
    const where = whereSql(layout, definition, query, orAnyIndex(leader, query))
    // Without a WHERE, SQLite counts by the page.
    return sql`SELECT count(*) FROM ${target.table}${where === TRUE ? '' : sql` WHERE ${where}`}`
  })
  return count as number
}
