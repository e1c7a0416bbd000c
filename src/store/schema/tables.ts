// docs/file-format.md explains these tables.

import { identifier } from '../../query/sql/fragment.ts'
import type { Statement } from '../../sql/driver.ts'

export const FORMAT = 1

export const ddl = (sql: string): Statement => ({ sql, params: [] })

/** Makes every reader plan its queries anew. Random, so that a rollback cannot lead two layouts to one stamp. */
export const NEW_STAMP = 'UPDATE hv_store SET stamp=lower(hex(randomblob(8)))'

const STORE = `CREATE TABLE hv_store(
  format INTEGER NOT NULL,
  version INTEGER NOT NULL,
  stamp TEXT,
  clock INTEGER NOT NULL,
  epoch TEXT
)`

const COLLECTIONS = `CREATE TABLE hv_collections(
  tbl TEXT PRIMARY KEY,
  swept INTEGER NOT NULL,
  spec TEXT NOT NULL
) WITHOUT ROWID`

const CHANGES = `CREATE TABLE hv_changes(
  seq INTEGER PRIMARY KEY,
  tbl TEXT NOT NULL,
  id TEXT NOT NULL,
  revision INTEGER NOT NULL,
  op TEXT NOT NULL,
  doc TEXT,
  UNIQUE(tbl,id)
)`

export function storeTables(version: number): Statement[] {
  return [
    ddl(STORE),
    { sql: 'INSERT INTO hv_store(format,version,clock) VALUES (?,?,0)', params: [FORMAT, version] },
    ddl(NEW_STAMP),
    ddl(COLLECTIONS),
    ddl(CHANGES),
    ddl("CREATE INDEX hv_changes_order ON hv_changes(tbl,revision) WHERE op<>'cancelled'"),
  ]
}

export function tableOf(collection: string): string {
  return `docs_${identifier(collection)}`
}

/** Does nothing when the collection exists. */
export function collectionTable(table: string, specText: string): Statement[] {
  return [
    ddl(
      `CREATE TABLE IF NOT EXISTS ${table}(
      rid INTEGER PRIMARY KEY,
      id TEXT NOT NULL UNIQUE,
      born INTEGER,
      doc TEXT NOT NULL
    )`,
    ),
    { sql: 'INSERT OR IGNORE INTO hv_collections(tbl,swept,spec) VALUES (?,0,?)', params: [table, specText] },
  ]
}
