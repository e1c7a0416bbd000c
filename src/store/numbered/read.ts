import { type Condition, conjuncts, type FilterNode } from '../../query/filter.ts'
import type { SortKey } from '../../query/order.ts'
import { bind, joinSql, sql } from '../../query/sql/fragment.ts'
import { keyPath } from '../../query/sql/json-path.ts'
import { MANY_KEYS } from '../../query/sql/key.ts'
import { columnOf, type Layout, ROW_NUMBER } from '../../query/sql/layout.ts'
import { type Plan, planQuery } from '../../query/sql/plan.ts'
import { selectOrdered } from '../../query/sql/select.ts'
import { compileWhere } from '../../query/sql/where.ts'
import { fromStoredText, idList } from '../../query/stored-text.ts'
import type { SqlValue } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { count } from '../read/find.ts'
import { AMONG_IDS, countPending } from '../write/change-log.ts'
import { chooseIndexes, searching, withIndexes } from './choose-index.ts'
import { type RowState, readStates } from './state.ts'

/** A document's number, and its stored text. */
export type NumberedText = readonly [number: number, text: string]

export interface Slice {
  /** May name `ROW_NUMBER`. */
  readonly sort: readonly SortKey[]
  readonly limit: number
  readonly offset: number
}

const CONDITIONS_AT_ONCE = 50

const parseRows = (rows: SqlValue[]) =>
  (rows as string[]).map((row): NumberedText => [Number.parseInt(row, 10), row.slice(row.indexOf('{'))])

/** The store's plan, but a list sorts by its first value in either direction, and ties go by number. */
function planByNumber(filter: FilterNode, chosen: Condition | undefined, sort: Slice['sort'], layout: Layout): Plan {
  const last = sort.find(({ path }) => path === ROW_NUMBER)
  const order = { keys: last ? sort.slice(0, sort.indexOf(last)) : sort, idDescending: last?.descending === true }
  const plan = planQuery(searching(filter, chosen), order, layout)
  const termOf = ({ path, descending }: SortKey) => {
    const column = columnOf(path)
    const first = `iif(${column}=${MANY_KEYS},json_extract(doc,${keyPath(path)}||'[0]'),${column})`
    // With a plus, SQLite does not prefer walking all rows in order to searching the chosen index.
    const plus = chosen && chosen.path !== path ? '+' : ''
    return { key: plus + (layout.columns.get(column)?.hasArrays ? first : column), descending }
  }
  const byNumber = { key: chosen && !plan.walk ? '+rid' : 'rid', descending: order.idDescending }
  return { ...plan, terms: [...order.keys.map(termOf), byNumber] }
}

/**
 * Reads a numbered collection, in a turn that is already held. A filter's conditions must have `index: 'skip'`: the
 * reader chooses the one to search by, and SQL decides them.
 */
export class Reader {
  protected readonly target: Table

  constructor(target: Table) {
    this.target = target
  }

  /** In the order given, without repeats. */
  async get(numbers: readonly number[]): Promise<NumberedText[]> {
    const { select, table } = this.target
    const list = bind(JSON.stringify([...new Set(numbers)]))
    return parseRows(await select(() => sql`SELECT rid||doc FROM json_each(${list}) CROSS JOIN ${table} ON rid=value`))
  }

  /** The matches of any of the filters, filter by filter unless sorted. The slice applies to the whole. */
  async find(filters: readonly FilterNode[], { sort, limit, offset }: Slice): Promise<NumberedText[]> {
    const { select, table } = this.target
    let filter = filters[0] as FilterNode
    if (filters.length > 1) {
      const numbers = [...new Set((await this.matchingNumbers(filters)).flat())]
      if (sort.length === 0) return this.get(numbers.slice(offset, offset + limit))
      const test = { op: 'oneOf', scalars: new Set(numbers), containers: [] } as const
      filter = { kind: 'condition', path: ROW_NUMBER, test, index: 'skip' }
    }
    if (sort.length === 0 && limit === Infinity && offset === 0) {
      const [indexed = filter] = await withIndexes(this.target, [filter])
      const rows = await select(
        (layout) => sql`SELECT rid||doc FROM ${table} WHERE ${compileWhere(indexed, layout).condition}`,
      )
      return parseRows(rows).sort(([a], [b]) => a - b)
    }
    const [chosen] = await chooseIndexes(this.target, [filter])
    const rows = await select((layout) => {
      // Numbers alone, so that a sort does not carry the documents along.
      const numbers = selectOrdered(planByNumber(filter, chosen, sort, layout), 'rid', { limit, offset })
      return sql`SELECT d.rid||d.doc FROM (${numbers}) w CROSS JOIN ${table} d ON d.rid=w.rid`
    })
    return parseRows(rows)
  }

  async count(filter: FilterNode): Promise<number> {
    const [indexed = filter] = await withIndexes(this.target, [filter])
    return count(this.target, indexed)
  }

  /** For each filter, in rising order. */
  async matchingNumbers(given: readonly FilterNode[]): Promise<number[][]> {
    const filters = await withIndexes(this.target, given)
    const widest = filters.reduce((most, one) => Math.max(most, conjuncts(one).length), 1)
    const step = Math.ceil(CONDITIONS_AT_ONCE / widest)
    const matches: number[][] = []
    for (let start = 0; start < filters.length; start += step) {
      const rows = await this.target.select((layout) => {
        const conditions = filters.slice(start, start + step).map((filter) => compileWhere(filter, layout).condition)
        const selects = conditions.map((where) => sql`SELECT json_group_array(rid) FROM ${layout.table} WHERE ${where}`)
        return joinSql(selects, ' UNION ALL ')
      })
      for (const row of rows) matches.push((JSON.parse(row as string) as number[]).sort((a, b) => a - b))
    }
    return matches
  }

  async numbersOf(ids: readonly string[]): Promise<Map<string, number>> {
    const { select, table } = this.target
    const query = { sql: `SELECT json_array(id,rid) FROM ${table} WHERE ${AMONG_IDS}`, params: [idList(ids)] }
    return new Map(((await select(() => query)) as string[]).map(fromStoredText<[string, number]>))
  }

  states(numbers: readonly number[], member?: string): Promise<Map<number, RowState>> {
    return readStates(this.target, numbers, member)
  }

  async countPending(): Promise<number> {
    const { select, table } = this.target
    return ((await select(() => sql`SELECT ${countPending(table)}`))[0] ?? 0) as number
  }
}
