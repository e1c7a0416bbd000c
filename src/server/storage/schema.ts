// docs/file-format.md explains the tables. Names and bodies are JSON text, as PostgreSQL's other types refuse U+0000.

import { newerFormat } from '../../errors.ts'
import { type Database, exclusively, hasTable } from './database.ts'

/** Any number of our own, for the lock that keeps two starting processes apart. */
const MIGRATION_LOCK = 0x68766b

/** Each entry brings the schema from its index to the next format. Add to the end; never edit one. */
const MIGRATIONS: ((bytes: string) => string[])[] = [
  (bytes) => [
    'CREATE TABLE hv_spaces(space TEXT PRIMARY KEY, seq BIGINT NOT NULL, head TEXT)',
    'CREATE TABLE hv_commits(space TEXT NOT NULL, token TEXT NOT NULL, PRIMARY KEY(space,token))',
    `CREATE TABLE hv_documents(
      space TEXT NOT NULL,
      collection TEXT NOT NULL,
      key TEXT NOT NULL,
      seq BIGINT NOT NULL,
      version TEXT NOT NULL,
      restores TEXT,
      removed_at BIGINT,
      size INTEGER NOT NULL,
      id TEXT NOT NULL,
      body TEXT NOT NULL,
      PRIMARY KEY(space,collection,key))`,
    'CREATE INDEX hv_documents_order ON hv_documents(space,collection,seq,size)',
    'CREATE INDEX hv_documents_removed ON hv_documents(removed_at) WHERE removed_at IS NOT NULL',
    `CREATE TABLE hv_outcomes(
      space TEXT NOT NULL,
      mutation TEXT NOT NULL,
      decided_at BIGINT NOT NULL,
      outcome TEXT NOT NULL,
      PRIMARY KEY(space,mutation))`,
    'CREATE INDEX hv_outcomes_age ON hv_outcomes(decided_at)',
    `CREATE TABLE hv_purges(
      space TEXT NOT NULL,
      collection TEXT NOT NULL,
      seq BIGINT NOT NULL,
      PRIMARY KEY(space,collection))`,
    'CREATE TABLE hv_files(name TEXT PRIMARY KEY, content TEXT NOT NULL, size BIGINT NOT NULL)',
    `CREATE TABLE hv_file_parts(
      content TEXT NOT NULL,
      part INTEGER NOT NULL,
      written_at BIGINT NOT NULL,
      bytes ${bytes} NOT NULL,
      PRIMARY KEY(content,part))`,
  ],
]

/** Brings the schema up to date in one transaction. A newer one is refused untouched. */
export function migrate(database: Database): Promise<void> {
  const isPostgres = database.kind === 'postgres'
  return exclusively(database, MIGRATION_LOCK, async (query) => {
    if (!(await hasTable(database, query, 'hv_server'))) await query('CREATE TABLE hv_server(format INTEGER NOT NULL)')
    const [{ format } = { format: 0 }] = await query<{ format: number }>('SELECT format FROM hv_server')
    if (format > MIGRATIONS.length) {
      throw newerFormat("The server's database", format, MIGRATIONS.length)
    }
    if (format === MIGRATIONS.length) return
    for (const sql of MIGRATIONS.slice(format).flatMap((steps) => steps(isPostgres ? 'BYTEA' : 'BLOB')))
      await query(sql)
    await query('DELETE FROM hv_server')
    await query('INSERT INTO hv_server VALUES (?)', MIGRATIONS.length)
  })
}
