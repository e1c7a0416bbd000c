// docs/jsonstore.md describes these tables. The text of a CREATE is stored in the file, so each stays on one line.

import { elementTableOf } from '../../query/sql/layout.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { tuples } from '../read/values.ts'
import { declare } from '../schema/declare.ts'
import { type CollectionSpec, indexedPaths, indexLayouts } from '../schema/spec.ts'
import { ddl, NEW_STAMP } from '../schema/tables.ts'
import { dropTriggers, searchTableOf } from '../schema/triggers.ts'
import { isSchemaMiss } from '../session.ts'
import { refuseOnTrial } from '../trial/salvaged.ts'

const REGISTRY = 'tbl TEXT PRIMARY KEY, definition TEXT NOT NULL, imported INTEGER NOT NULL DEFAULT 0'
const DOCUMENTS = 'rid INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, born INTEGER, doc TEXT NOT NULL'
const NOTES = 'number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, time INTEGER, label TEXT'

/** Holds what is known here of a document beyond its row, also after its removal. */
export const notesTableOf = (table: string): string => `${table}__notes`

export interface Registration {
  /** Whatever text the owner gave. Empty once the collection has been dropped. */
  readonly definition: string
  readonly imported: 0 | 1
  /** The highest number given out so far. */
  readonly lastNumber: number | null
}

export async function readRegistration(target: Table): Promise<Registration | undefined> {
  const sql = `SELECT json_object('definition',definition, 'imported',imported, 'lastNumber',seq) AS v
    FROM hv_numbered
    LEFT JOIN sqlite_sequence ON name=tbl
    WHERE tbl=?`
  try {
    return (await tuples<Registration>(target, sql, target.table))[0]
  } catch (error) {
    if (!isSchemaMiss(error)) throw error
  }
}

export async function storedSpec(target: Table): Promise<CollectionSpec | undefined> {
  return (await tuples<CollectionSpec>(target, 'SELECT spec AS v FROM hv_collections WHERE tbl=?', target.table))[0]
}

export async function createTables({ session, table }: Table, spec: CollectionSpec, definition: string) {
  const register = `INSERT INTO hv_numbered(tbl,definition) VALUES (?,?)
    ON CONFLICT(tbl) DO UPDATE SET definition=excluded.definition`
  await refuseOnTrial(session)
  await session.batch([
    ddl(`CREATE TABLE ${table}(${DOCUMENTS})`),
    ddl(`CREATE TABLE ${notesTableOf(table)}(${NOTES})`),
    ddl(`CREATE TABLE IF NOT EXISTS hv_numbered(${REGISTRY}) WITHOUT ROWID`),
    ddl(NEW_STAMP),
    statement(register, table, definition),
  ])
  await declare(session, spec)
  // Without the `id` that ends other indexes, equal keys come in the order of their numbers.
  const indexes = indexLayouts(table, spec).flatMap(({ name, columns }) => [
    `DROP INDEX ${name}`,
    `CREATE INDEX ${name} ON ${table}(${columns.join(',')})`,
  ])
  if (indexes.length > 0) await session.batch(indexes.map(ddl))
}

export async function dropTables(target: Table): Promise<void> {
  const { session, table, name } = target
  await refuseOnTrial(session)
  const spec = await storedSpec(target)
  const elements = Array.from(spec ? indexedPaths(spec).keys() : [], (column) => elementTableOf(table, column))
  await session.batch([
    ...dropTriggers(table).map(ddl),
    ...[table, notesTableOf(table), searchTableOf(table), ...elements].map((one) => ddl(`DROP TABLE IF EXISTS ${one}`)),
    statement('DELETE FROM hv_changes WHERE tbl=?', table),
    statement('DELETE FROM hv_collections WHERE tbl=?', table),
    statement("UPDATE hv_numbered SET definition='' WHERE tbl=?", table),
    { ...ddl(NEW_STAMP), note: { collection: name, removed: false } },
  ])
}
