import { planQuery, walksBackwards } from '../../query/sql/plan.ts'
import { selectOrdered, selectUnordered } from '../../query/sql/select.ts'
import type { Table } from '../context.ts'
import { indexName } from '../schema/unique.ts'
import { isSchemaMiss } from '../session.ts'
import type { Explanation } from '../types/collection.ts'
import type { Query } from './cursor.ts'
import { isReadUnordered } from './find.ts'

/** Asks SQLite how it would run the statement that `find` starts with. */
export async function explain({ catalog, session, name }: Table, query: Query, limit: number): Promise<Explanation> {
  await catalog.load()
  const layout = catalog.layoutOf(name)
  const plan = planQuery(query.filter, query.order, layout)
  const unordered = isReadUnordered(query, limit)
  const { sql, params } = unordered
    ? selectUnordered(plan)
    : selectOrdered(plan, 'doc', { limit, tiesReversed: walksBackwards(plan) && !query.offset })
  const steps = (await session.query({ sql: `EXPLAIN QUERY PLAN ${sql}`, params, column: 'detail' }).catch((error) => {
    if (isSchemaMiss(error)) return []
    throw error
  })) as string[]

  const uses = (index: string) => steps.some((step) => step.split(' ').includes(index))
  const indexes = layout.indexes.filter((index) => uses(index.name)).map(indexName)
  if (steps.some((step) => step.startsWith('SEARCH') && step.includes(`sqlite_autoindex_${layout.table}_`)))
    indexes.push('_id')
  return {
    indexes,
    scan: indexes.length === 0,
    sort:
      (unordered && typeof plan.walk !== 'object') || steps.includes('USE TEMP B-TREE FOR ORDER BY')
        ? 'memory'
        : 'index',
    steps,
  }
}
