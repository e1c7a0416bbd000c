// SQLite has no statistics here, and would as soon search `{ active: true, id: 7 }` by `active` as by `id`.

import { joinSql, sql } from '../../../query/sql/fragment.ts'
import type { Table } from '../../../store/context.ts'
import type { Definition } from '../fields.ts'
import type { Clause, Query } from './clauses.ts'
import { entryCountSql } from './where.ts'

const PROBE_ROWS = 200
const PROBED_QUERIES = 4
const PROBED_CLAUSES = 16

const isSearchable = ({ test, negated }: Clause): boolean =>
  !negated && (test.kind === 'oneOf' || test.kind === 'range')

function candidatesOf(query: Query): Clause[] {
  const searchable = query.filter(isSearchable)
  const equalities = searchable.filter(({ test }) => test.kind === 'oneOf')
  const byNumber = equalities.find(({ field }) => field === '_id')
  return byNumber ? [byNumber] : [...equalities, ...searchable.filter(({ test }) => test.kind === 'range')]
}

/** Which of the candidates lets the fewest rows through, judging by a few of the queries. */
async function narrowest({ select }: Table, definition: Definition, alike: readonly Clause[][]) {
  const step = Math.ceil(alike.length / PROBED_QUERIES)
  const samples = alike.filter((_, index) => index % step === 0)
  const [row = '[]'] = await select((layout) => {
    const rows = (clause: Clause) => entryCountSql(layout, definition, clause, PROBE_ROWS)
    const totals = (alike[0] ?? []).slice(0, PROBED_CLAUSES).map((_, place) => {
      const counts = samples.map((candidates) => rows(candidates[place] as Clause))
      return joinSql(counts, '+')
    })
    return sql`SELECT json_array(${joinSql(totals, ',')})`
  })
  const totals: number[] = JSON.parse(row as string)
  return totals.indexOf(Math.min(...totals))
}

/** As `chooseLeaders`, for one query. It gives a promise only when it has to ask. */
export function chooseLeader(table: Table, definition: Definition, query: Query) {
  const candidates = candidatesOf(query)
  if (candidates.length < 2) return candidates[0]
  return narrowest(table, definition, [candidates]).then((place) => candidates[place])
}

/** The clause whose index each query should use. It takes a round trip only where there is a choice. */
export async function chooseLeaders(table: Table, definition: Definition, queries: readonly Query[]) {
  const candidates = queries.map(candidatesOf)
  const shapes = new Map<string, Clause[][]>()
  for (const clauses of candidates) {
    if (clauses.length < 2) continue
    const shape = JSON.stringify(clauses.map(({ field }) => field))
    shapes.get(shape)?.push(clauses) ?? shapes.set(shape, [clauses])
  }
  const places = new Map<Clause[], number>()
  for (const alike of shapes.values()) {
    const place = await narrowest(table, definition, alike)
    for (const clauses of alike) places.set(clauses, place)
  }
  return candidates.map((clauses) => clauses[places.get(clauses) ?? 0])
}
