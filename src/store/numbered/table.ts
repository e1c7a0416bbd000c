// docs/jsonstore.md describes these tables. The text of a CREATE is stored in the file, so each stays on one line.

import { elementTableOf } from '../../query/sql/layout.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { guardOn } from '../guard.ts'
import { tuples } from '../read/values.ts'
import { declare } from '../schema/declare.ts'
import { type CollectionSpec, type IndexSpec, indexedPaths, indexLayouts } from '../schema/spec.ts'
import { ddl, NEW_STAMP } from '../schema/tables.ts'
import { dropTriggers, searchTableOf } from '../schema/triggers.ts'
import { isSchemaMiss } from '../session.ts'
import { refuseOnTrial } from '../trial/salvaged.ts'

const REGISTRY = 'tbl TEXT PRIMARY KEY, definition TEXT NOT NULL, imported INTEGER NOT NULL DEFAULT 0'
const DOCUMENTS = 'rid INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, born INTEGER, doc TEXT NOT NULL'
const NOTES = 'number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, time INTEGER, label TEXT'

/** Holds what is known here of a document beyond its row, also after its removal. */
export const notesTableOf = (table: string): string => `${table}__notes`

const REDEFINED = guardOn('hv_numbered', 'definition')

/** Whether a call failed because another tab has dropped the collection or defined it anew. */
export const isRedefinedError = (error: unknown): boolean => isSchemaMiss(error) || REDEFINED.caused(error)

interface Registration {
  /** Whatever text the owner gave. Empty once the collection has been dropped. */
  readonly definition: string
  readonly imported: 0 | 1
  /** The highest number given out so far. */
  readonly lastNumber: number | null
}

/** Its calls take no turn, so that several can make one transaction. Make them inside `InternalStore.write`. */
export class Tables {
  /** Goes before each write, and fails it if the collection has been redefined. Empty unless tabs share the store. */
  readonly guard: Statement[]
  readonly #target: Table
  readonly #definition: string

  constructor(target: Table, definition: string) {
    const isShared = target.session.connection.sharing !== undefined
    this.guard = isShared ? [REDEFINED.failIf('tbl=? AND definition<>?', target.table, definition)] : []
    this.#target = target
    this.#definition = definition
  }

  /** It outlives the collection, to show that there was one. `InternalStore.read` is enough for this. */
  async registration(): Promise<Registration | undefined> {
    const sql = `SELECT json_object('definition',definition, 'imported',imported, 'lastNumber',seq) AS v
      FROM hv_numbered
      LEFT JOIN sqlite_sequence ON name=tbl
      WHERE tbl=?`
    try {
      return (await tuples<Registration>(this.#target, sql, this.#target.table))[0]
    } catch (error) {
      if (!isSchemaMiss(error)) throw error
    }
  }

  /** That of the store's collection of this name, numbered or not. */
  async spec(): Promise<CollectionSpec | undefined> {
    const sql = 'SELECT spec AS v FROM hv_collections WHERE tbl=?'
    return (await tuples<CollectionSpec>(this.#target, sql, this.#target.table))[0]
  }

  async create(indexes: readonly IndexSpec[]): Promise<void> {
    const { session, table, name } = this.#target
    const spec = { name, indexes, search: [] }
    const register = `INSERT INTO hv_numbered(tbl,definition) VALUES (?,?)
    ON CONFLICT(tbl) DO UPDATE SET definition=excluded.definition`
    await refuseOnTrial(session)
    await session.batch([
      ddl(`CREATE TABLE ${table}(${DOCUMENTS})`),
      ddl(`CREATE TABLE ${notesTableOf(table)}(${NOTES})`),
      ddl(`CREATE TABLE IF NOT EXISTS hv_numbered(${REGISTRY}) WITHOUT ROWID`),
      ddl(NEW_STAMP),
      statement(register, table, this.#definition),
    ])
    await declare(session, spec)
    // Without the `id` that ends other indexes, equal keys come in the order of their numbers.
    const rebuilds = indexLayouts(table, spec).flatMap(({ name, columns }) => [
      `DROP INDEX ${name}`,
      `CREATE INDEX ${name} ON ${table}(${columns.join(',')})`,
    ])
    if (rebuilds.length > 0) await session.batch(rebuilds.map(ddl))
  }

  async drop(): Promise<void> {
    const { session, table, name } = this.#target
    await refuseOnTrial(session)
    const spec = await this.spec()
    const elements = Array.from(spec ? indexedPaths(spec).keys() : [], (column) => elementTableOf(table, column))
    await session.batch([
      ...dropTriggers(table).map(ddl),
      ...[table, notesTableOf(table), searchTableOf(table), ...elements].map((one) =>
        ddl(`DROP TABLE IF EXISTS ${one}`),
      ),
      statement('DELETE FROM hv_changes WHERE tbl=?', table),
      statement('DELETE FROM hv_collections WHERE tbl=?', table),
      statement("UPDATE hv_numbered SET definition='' WHERE tbl=?", table),
      { ...ddl(NEW_STAMP), note: { collection: name, removed: false } },
    ])
  }
}
