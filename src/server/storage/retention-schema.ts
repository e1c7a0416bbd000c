// docs/file-format.md explains the tables. They have a format of their own, so the first release still opens the database.

import { newerFormat } from '../../errors.ts'
import { type Database, exclusively, hasTable, type Query } from './database.ts'

const FORMAT = 1
/** Any number of our own. */
const LOCK = 0x687674

const TABLES = [
  `CREATE TABLE hv_recent_commits(
    committed_at BIGINT NOT NULL,
    space TEXT NOT NULL,
    head TEXT NOT NULL,
    PRIMARY KEY(committed_at,space,head))`,
  'CREATE TABLE hv_runs(space TEXT NOT NULL, run TEXT NOT NULL, seq BIGINT NOT NULL, PRIMARY KEY(space,run))',
  'CREATE TABLE hv_old_inserts(bucket INTEGER PRIMARY KEY, fingerprints TEXT NOT NULL)',
  'CREATE TABLE hv_retention(format INTEGER NOT NULL)',
  `INSERT INTO hv_retention VALUES (${FORMAT})`,
]

/** A transaction that makes these tables or moves rows into them. They take turns, across processes too. */
export function retentionTransaction<T>(database: Database, work: (query: Query) => Promise<T>): Promise<T> {
  return exclusively(database, LOCK, work)
}

/** Makes the tables. A newer format is refused untouched. */
export function migrateRetention(database: Database): Promise<void> {
  return retentionTransaction(database, async (query) => {
    if (!(await hasTable(database, query, 'hv_retention'))) for (const sql of TABLES) await query(sql)
    const [{ format } = { format: FORMAT }] = await query<{ format: number }>('SELECT format FROM hv_retention')
    if (format > FORMAT) throw newerFormat("The server's record of old commits", format, FORMAT)
  })
}
