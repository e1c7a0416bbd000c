// docs/file-format.md explains the tables. They have a format of their own, so a server that knows no reports still opens
// the database.

import { newerFormat } from '../../errors.ts'
import { type Database, exclusively, hasTable, type Query } from '../storage/database.ts'

const FORMAT = 1
/** Any number of our own. */
const LOCK = 0x687672

const TABLES = [
  `CREATE TABLE hv_rollouts(
    app TEXT NOT NULL,
    version TEXT NOT NULL,
    channel TEXT NOT NULL,
    attempt INTEGER NOT NULL DEFAULT 0,
    tried BIGINT NOT NULL DEFAULT 0,
    failed BIGINT NOT NULL DEFAULT 0,
    halted_at BIGINT,
    halted_sequence BIGINT,
    halted_by TEXT,
    PRIMARY KEY(app,version,channel))`,
  `CREATE TABLE hv_report_devices(
    app TEXT NOT NULL,
    version TEXT NOT NULL,
    channel TEXT NOT NULL,
    id TEXT NOT NULL,
    time BIGINT NOT NULL,
    events INTEGER NOT NULL,
    tried_in INTEGER,
    failed_in INTEGER,
    PRIMARY KEY(app,version,channel,id))`,
  'CREATE INDEX hv_report_devices_age ON hv_report_devices(time)',
  `CREATE TABLE hv_report_counts(
    app TEXT NOT NULL,
    channel TEXT NOT NULL,
    version TEXT NOT NULL,
    time BIGINT NOT NULL,
    event TEXT NOT NULL,
    reason TEXT NOT NULL,
    devices BIGINT NOT NULL,
    PRIMARY KEY(app,channel,version,time,event,reason))`,
  'CREATE INDEX hv_report_counts_age ON hv_report_counts(time)',
]

/** A transaction on these tables. They take turns, across processes too. */
export function lockedTransaction<T>(database: Database, work: (query: Query) => Promise<T>): Promise<T> {
  return exclusively(database, LOCK, work)
}

/** Makes the tables. A newer format is refused untouched. */
export function migrateReports(database: Database): Promise<void> {
  return lockedTransaction(database, async (query) => {
    if (!(await hasTable(database, query, 'hv_reports')))
      await query('CREATE TABLE hv_reports(format INTEGER NOT NULL)')
    const [stored] = await query<{ format: number }>('SELECT format FROM hv_reports')
    if (stored && stored.format > FORMAT) throw newerFormat("The server's record of reports", stored.format, FORMAT)
    if (stored) return
    for (const sql of TABLES) await query(sql)
    await query('INSERT INTO hv_reports VALUES (?)', FORMAT)
  })
}
