// SQLite has no statistics here, and would as soon search `{ active: true, id: 7 }` by `active` as by `id`. The store's
// own collections answer that with a compound index. These have one index for each field, so they look before choosing.

import { type Condition, conjuncts, type FilterNode } from '../../query/filter.ts'
import { joinSql, sql } from '../../query/sql/fragment.ts'
import { type KeyTest, keyPasses } from '../../query/sql/key-test.ts'
import { columnOf, elementTableOf, type Layout, ROW_NUMBER } from '../../query/sql/layout.ts'
import type { Table } from '../context.ts'

const PROBED_ROWS = '200'
const PROBED_FILTERS = 4
const PROBED_CONDITIONS = 16

const conditionsOf = (filter: FilterNode) => conjuncts(filter).filter((node) => node.kind === 'condition')

/** The filter, with the index of one of its conditions open to SQLite. */
export function searching(filter: FilterNode, chosen: Condition | undefined): FilterNode {
  if (!chosen) return filter
  const children = conjuncts(filter).map((node) => (node === chosen ? { ...chosen, index: 'search' as const } : node))
  return { kind: 'and', children }
}

function candidatesOf(filter: FilterNode): Condition[] {
  const conditions = conditionsOf(filter)
  const equalities = conditions.filter(({ test }) => test.op === 'oneOf')
  const ranges = conditions.filter(({ test }) => test.op === 'compare' || (test.op === 'sql' && test.isRange))
  const byNumber = equalities.find(({ path }) => path === ROW_NUMBER)
  return byNumber ? [byNumber] : [...equalities, ...ranges]
}

function countEntries(layout: Layout, { path, test }: Condition) {
  const column = columnOf(path)
  const count = (table: string, key: string) =>
    sql`(SELECT count(*) FROM (SELECT 1 FROM ${table} WHERE ${keyPasses(key, test as KeyTest)} LIMIT ${PROBED_ROWS}))`
  const scalars = count(layout.table, column)
  return layout.columns.get(column)?.hasArrays ? [scalars, count(elementTableOf(layout.table, column), 'k')] : scalars
}

/** The position of the candidate that lets the fewest rows through, judging by a few of the filters. */
async function narrowest({ select }: Table, alike: readonly Condition[][]): Promise<number> {
  const samples = alike.filter((_, index) => index % Math.ceil(alike.length / PROBED_FILTERS) === 0)
  const [row = '[]'] = await select((layout) => {
    const totals = (alike[0] ?? []).slice(0, PROBED_CONDITIONS).map((_, position) => {
      const counts = samples.flatMap((candidates) => countEntries(layout, candidates[position] as Condition))
      return joinSql(counts, '+')
    })
    return sql`SELECT json_array(${joinSql(totals, ',')})`
  })
  const totals: number[] = JSON.parse(row as string)
  return totals.indexOf(Math.min(...totals))
}

/** The condition whose index each filter should search. It takes a round trip only where there is a choice. */
export async function chooseIndexes(target: Table, filters: readonly FilterNode[]) {
  const candidates = filters.map(candidatesOf)
  const byPaths = new Map<string, Condition[][]>()
  for (const conditions of candidates.filter(({ length }) => length > 1)) {
    const paths = JSON.stringify(conditions.map(({ path }) => path))
    byPaths.get(paths)?.push(conditions) ?? byPaths.set(paths, [conditions])
  }
  const positions = new Map<Condition[], number>()
  for (const alike of byPaths.values()) {
    const position = await narrowest(target, alike)
    for (const conditions of alike) positions.set(conditions, position)
  }
  return candidates.map((conditions) => conditions[positions.get(conditions) ?? 0])
}

/** For reading all matches. Where every row has to be looked at, any index is still less to read than the documents. */
export async function withIndexes(target: Table, filters: readonly FilterNode[]): Promise<FilterNode[]> {
  const [first] = filters
  const conditions = first && filters.length === 1 ? conjuncts(first) : []
  const [only] = conditions
  // The commonest query leaves no choice.
  if (conditions.length === 1 && only?.kind === 'condition') return [{ ...only, index: 'search' }]
  const chosen = await chooseIndexes(target, filters)
  return filters.map((filter, position) => searching(filter, chosen[position] ?? conditionsOf(filter)[0]))
}
