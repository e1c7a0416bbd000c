import { elementTableOf, type Layout } from '../../query/sql/layout.ts'
import type { SqlValue, Statement } from '../../sql/driver.ts'
import { isSchemaMiss, type Session } from '../session.ts'
import { type CollectionSpec, emptySpec, indexedPaths, indexLayouts } from './spec.ts'
import { readState, type StoreState } from './state.ts'
import { collectionTable, tableOf } from './tables.ts'

export interface CollectionLayout extends Layout {
  readonly spec: CollectionSpec
}

/** A query of one column. */
export type Selection = Pick<Statement, 'sql' | 'params' | 'maxText'>

const MAX_RELOADS = 8

/** Makes a selection give the store's stamp as its first row. */
export function stamped({ sql, params, maxText }: Selection): Statement {
  return { sql: `SELECT stamp AS v FROM hv_store UNION ALL SELECT * FROM (${sql})`, params, column: 'v', maxText }
}

/** The collections of a store and their indexes, as last read from the file. */
export class Catalog {
  readonly #session: Session
  #layouts = new Map<string, CollectionLayout>()
  /** Tables whose creation no rollback can undo. */
  readonly #committed = new Set<string>()
  /** The layouts here hold for as long as the file has this stamp. */
  stamp = ''
  version = 0
  epoch: string | null = null

  constructor(session: Session) {
    this.#session = session
  }

  get specs(): CollectionSpec[] {
    return Array.from(this.#layouts.values(), (layout) => layout.spec)
  }

  layoutOf(name: string): CollectionLayout {
    return this.#layouts.get(name) ?? layoutOf(emptySpec(name), [])
  }

  async load(state?: StoreState): Promise<void> {
    const { stamp, version, epoch, specs: texts } = state ?? (await readState(this.#session))
    const specs = texts.map((text): CollectionSpec => JSON.parse(text))
    const probes = specs.flatMap((spec) => {
      const tables = [...indexedPaths(spec).keys()].map((column) => elementTableOf(tableOf(spec.name), column))
      return tables.map((table) => `(SELECT '${table}' FROM ${table} LIMIT 1)`)
    })
    const sql = `SELECT column1 AS v FROM (VALUES (${probes.join('),(')}))`
    const filled = probes.length > 0 ? await this.#session.query({ sql, params: [], column: 'v' }) : []
    this.#layouts = new Map(specs.map((spec) => [spec.name, layoutOf(spec, filled)]))
    this.stamp = stamp
    this.version = version
    this.epoch = epoch
    for (const { name } of specs) this.noteCreated(name)
  }

  /** Statements to put before a write, so that a collection appears with its first document. */
  creation(name: string): Statement[] {
    return this.#committed.has(name) ? [] : collectionTable(tableOf(name), JSON.stringify(emptySpec(name)))
  }

  noteCreated(name: string): void {
    if (this.#session.depth === 0) this.#committed.add(name)
  }

  /**
   * Runs a query that is planned for a collection's layout. The stamp comes back as the first row, which
   * shows in the same round trip that the layout still holds. A collection that does not exist gives no rows.
   */
  async select(name: string, plan: (layout: CollectionLayout) => Selection): Promise<SqlValue[]> {
    for (let reloads = 0; ; reloads++) {
      const { stamp } = this
      const query = stamped(plan(this.layoutOf(name)))
      try {
        const rows = await this.#session.query(query)
        if (rows.shift() === stamp) return rows
      } catch (error) {
        if (!isSchemaMiss(error) || reloads >= MAX_RELOADS) throw error
      }
      await this.load()
      if (!this.#layouts.has(name)) return []
    }
  }
}

function layoutOf(spec: CollectionSpec, filledTables: readonly SqlValue[]): CollectionLayout {
  const table = tableOf(spec.name)
  const columns = Array.from(indexedPaths(spec).keys(), (column) => {
    return [column, { hasArrays: filledTables.includes(elementTableOf(table, column)) }] as const
  })
  return { spec, table, indexes: indexLayouts(table, spec), columns: new Map(columns) }
}
