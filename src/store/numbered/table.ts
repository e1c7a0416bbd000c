// A numbered collection is an ordinary one whose row numbers are never given out twice. So each document has an integer
// that means something on this device only and is no part of the document, whoever inserted it. docs/jsonstore.md
// describes the tables.

import { messageOf } from '../../errors.ts'
import { elementTableOf } from '../../query/sql/layout.ts'
import type { Statement } from '../../sql/driver.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { declare } from '../schema/declare.ts'
import { type CollectionSpec, indexedPaths, indexLayouts } from '../schema/spec.ts'
import { ddl, NEW_STAMP } from '../schema/tables.ts'
import { dropTriggers, searchTableOf } from '../schema/triggers.ts'
import { isSchemaMiss } from '../session.ts'
import { refuseOnTrial } from '../trial/salvaged.ts'
import { rewindLoggedRid } from '../write/change-log.ts'

const REGISTRY =
  'CREATE TABLE IF NOT EXISTS hv_numbered(tbl TEXT PRIMARY KEY, definition TEXT NOT NULL, imported INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID'

/** Holds what is known here of a document beyond its row, also after its removal. */
export const notesTableOf = (table: string): string => `${table}__notes`

export interface Registration {
  /** Whatever text the owner gave. Empty once the collection has been dropped. */
  readonly definition: string
  readonly imported: boolean
  /** The highest number given out so far. */
  readonly lastNumber: number
}

export async function readRegistration({ session, table }: Table): Promise<Registration | undefined> {
  const sql = `SELECT json_array(definition,imported,(SELECT seq FROM sqlite_sequence WHERE name=tbl)) AS v FROM hv_numbered WHERE tbl='${table}'`
  try {
    const [row] = await session.query({ sql, params: [], column: 'v' })
    if (row === undefined) return undefined
    const [definition, imported, lastNumber] = JSON.parse(row as string) as [string, number, number | null]
    return { definition, imported: imported === 1, lastNumber: lastNumber ?? 0 }
  } catch (error) {
    if (!isSchemaMiss(error)) throw error
  }
}

export async function storedSpec({ session, table }: Table): Promise<CollectionSpec | undefined> {
  const sql = 'SELECT spec FROM hv_collections WHERE tbl=?'
  const [text] = await session.query({ sql, params: [table], column: 'spec' })
  return text === undefined ? undefined : JSON.parse(text as string)
}

/** Needs an open transaction, and no collection of that name. */
export async function createNumbered({ session, table }: Table, spec: CollectionSpec, definition: string) {
  await refuseOnTrial(session)
  await session.batch([
    ...[
      `CREATE TABLE ${table}(rid INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, born INTEGER, doc TEXT NOT NULL)`,
      `CREATE TABLE ${notesTableOf(table)}(number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, time INTEGER, label TEXT)`,
      REGISTRY,
      NEW_STAMP,
    ].map(ddl),
    statement(
      'INSERT INTO hv_numbered(tbl,definition) VALUES (?,?) ON CONFLICT(tbl) DO UPDATE SET definition=excluded.definition',
      table,
      definition,
    ),
  ])
  await declare(session, spec)
  // Without the `id` that ends other indexes, equal keys come in the order of their numbers.
  const indexes = indexLayouts(table, spec).flatMap(({ name, columns }) => [
    `DROP INDEX ${name}`,
    `CREATE INDEX ${name} ON ${table}(${columns.join(',')})`,
  ])
  if (indexes.length > 0) await session.batch(indexes.map(ddl))
}

/** Needs an open transaction. The registration stays, to show that there was such a collection. */
export async function dropNumbered(target: Table): Promise<void> {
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

/** Removes every document and pending change. Numbers go on from where they were. */
export function clearNumbered({ table, name }: Table): Statement[] {
  return [
    { ...ddl(`DELETE FROM ${table}`), note: { collection: name, removed: false } },
    ddl(`DELETE FROM ${notesTableOf(table)}`),
    statement('DELETE FROM hv_changes WHERE tbl=?', table),
    rewindLoggedRid(table),
  ]
}

/** Goes before a write, and fails it if another tab has dropped the collection or defined it anew. */
export function requireDefinition({ session, table }: Table, definition: string): Statement[] {
  if (!session.connection.sharing) return []
  return [statement('UPDATE hv_numbered SET definition=NULL WHERE tbl=? AND definition<>?', table, definition)]
}

export function isRedefinedError(error: unknown): boolean {
  return isSchemaMiss(error) || messageOf(error).includes('hv_numbered.definition')
}
