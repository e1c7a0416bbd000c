// The part of trials that a store needs even when it is opened without an updater.

import { invalidArgument } from '../../arguments.ts'
import { HaversackError } from '../../errors.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import type { Context } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { values } from '../read/values.ts'
import { FIND_JOURNAL } from '../schema/state.ts'
import { ddl } from '../schema/tables.ts'
import { isSchemaMiss, type Session } from '../session.ts'
import type { Salvaged } from '../types/trial.ts'

export const SALVAGED_TABLE = `CREATE TABLE IF NOT EXISTS hv_salvaged(
  key INTEGER PRIMARY KEY AUTOINCREMENT,
  source TEXT NOT NULL,
  id TEXT NOT NULL,
  was TEXT,
  doc TEXT
)`

/** Whether the store holds a migration that can still be undone. */
export async function hasJournal(session: Session): Promise<boolean> {
  return (await values({ session }, FIND_JOURNAL)).length > 0
}

/** As `hasJournal`, after asking the updater whether the trial is over. */
export async function isOnTrial({ session, queue, trial }: Context): Promise<boolean> {
  const look = () => queue.read(() => hasJournal(session))
  if (!(await look())) return false
  await trial?.review()
  return look()
}

/** For changes to tables that an undo could not take back. */
export async function refuseOnTrial(session: Session): Promise<void> {
  if (!(await hasJournal(session))) return
  throw new HaversackError('UNSUPPORTED', 'A release on trial has migrated this store. Confirm it first.')
}

export async function listSalvaged(session: Session): Promise<Salvaged[]> {
  const entry = `'{"key":'||key||',"id":'||json_quote(id)
    ||',"before":'||coalesce(was,'null')
    ||',"doc":'||coalesce(doc,'null')||'}'`
  const sql = `SELECT source||char(10)||${entry} AS v FROM hv_salvaged ORDER BY key`
  const found = await values({ session }, sql).catch((error) => (isSchemaMiss(error) ? [] : Promise.reject(error)))
  return found.map((row) => {
    const [source, stored] = (row as string).split('\n') as [string, string]
    return { ...JSON.parse(source), ...fromStoredText<object>(stored) }
  })
}

export function dismissal(entry: unknown): BlindWrite<void> {
  const key = (entry as Partial<Salvaged> | undefined)?.key
  // A conflict of sync has a key too, from another series.
  if (!Number.isSafeInteger(key) || typeof (entry as Salvaged).release !== 'string') {
    throw invalidArgument('dismiss takes an entry from salvaged().')
  }
  return {
    statements: [ddl(SALVAGED_TABLE), statement('DELETE FROM hv_salvaged WHERE key=?', key as number)],
    finish() {},
  }
}
