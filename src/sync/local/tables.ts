// What sync keeps in the store, beside the change log. docs/file-format.md explains the tables.

import { HaversackError, newerFormat, quoted } from '../../errors.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import type { InternalCollection, InternalStore } from '../../store/internal/index.ts'

const FORMAT = 1

const COLLECTIONS = `(
  tbl TEXT PRIMARY KEY,
  space TEXT NOT NULL,
  cursor TEXT,
  seen TEXT,
  pass INTEGER NOT NULL,
  sweep INTEGER NOT NULL
) WITHOUT ROWID`

const DOCS = `(
  tbl TEXT NOT NULL,
  id TEXT NOT NULL,
  version TEXT,
  pass INTEGER NOT NULL,
  lost INTEGER,
  restores TEXT,
  base TEXT,
  PRIMARY KEY(tbl,id)
) WITHOUT ROWID`

const OUTBOX = `(
  seq INTEGER PRIMARY KEY,
  tbl TEXT NOT NULL,
  id TEXT NOT NULL,
  change TEXT NOT NULL,
  deferred TEXT,
  mutation TEXT NOT NULL,
  UNIQUE(tbl,id)
)`

const ISSUES = `(
  key INTEGER PRIMARY KEY AUTOINCREMENT,
  tbl TEXT NOT NULL,
  kind TEXT NOT NULL,
  id TEXT NOT NULL,
  version TEXT,
  entry TEXT NOT NULL
)`

/** Tests a value against a JSON array. */
export const IN_LIST = 'IN (SELECT value FROM json_each(?))'

/** Makes the tables on first use, and gives this store's client id. Needs a transaction. */
export async function prepareStore(store: InternalStore): Promise<string> {
  const { sql } = store
  await sql.run([store.createTable('hv_sync', '(format INTEGER NOT NULL, client TEXT NOT NULL)')])
  const [[format, client] = [0, store.newId()]] = await sql.rows<[number, string]>(
    'SELECT json_array(format,client) AS v FROM hv_sync',
  )
  if (format > FORMAT) throw newerFormat("The store's sync state", format, FORMAT)
  if (format === 0) {
    await sql.run([
      store.createTable('hv_sync_collections', COLLECTIONS),
      store.createTable('hv_sync_docs', DOCS),
      store.createTable('hv_sync_outbox', OUTBOX),
      store.createTable('hv_sync_issues', ISSUES),
      statement('CREATE INDEX hv_sync_issues_by_id ON hv_sync_issues(tbl,kind,id)'),
      statement('INSERT INTO hv_sync VALUES (?,?)', FORMAT, client),
    ])
  }
  // The first release neither makes this table nor minds it.
  await sql.run([
    store.createTable('hv_sync_times', '(tbl TEXT PRIMARY KEY, synced_at INTEGER NOT NULL) WITHOUT ROWID'),
  ])
  return client
}

/** Ties a collection to a space for good. Needs a transaction. */
export async function prepareCollection({ sql, remote, name, key }: InternalCollection, space: string): Promise<void> {
  const [bound] = await sql.rows<string>('SELECT space AS v FROM hv_sync_collections WHERE tbl=?', key)
  if (bound === space) return
  if (bound !== undefined) {
    throw new HaversackError(
      'INVALID_ARGUMENT',
      `The collection ${quoted(name)} syncs with the space ${quoted(bound)}, and must not be sent to ${quoted(space)}. Use another collection or store.`,
    )
  }
  await sql.run([
    ...remote.keepBaseCopies(),
    statement('INSERT INTO hv_sync_collections(tbl,space,pass,sweep) VALUES (?,?,0,0)', key, JSON.stringify(space)),
  ])
}

/** How far one collection has got. */
export interface Progress {
  readonly cursor: string | null
  readonly seen: string | null
  /** Rises each time that pulling starts over. An answer to a request from an earlier pass is dropped. */
  readonly pass: number
  /** Whether the documents that this pass does not bring must be pruned at its end. Stored as `sweep`. */
  readonly mustPrune: 0 | 1
}

export async function progressOf({ sql, name, key }: InternalCollection): Promise<Progress> {
  const [progress] = await sql.rows<Progress>(
    `SELECT json_object('cursor',cursor,'seen',seen,'pass',pass,'mustPrune',sweep) AS v
     FROM hv_sync_collections
     WHERE tbl=?`,
    key,
  )
  if (progress) return progress
  throw new HaversackError('SYNC_STOPPED', `The collection ${quoted(name)} has been removed.`)
}

export async function saveProgress({ sql, key }: InternalCollection, progress: Progress): Promise<void> {
  const { cursor, seen, pass, mustPrune } = progress
  const update = 'UPDATE hv_sync_collections SET cursor=?,seen=?,pass=?,sweep=? WHERE tbl=?'
  await sql.run([statement(update, cursor, seen, pass, mustPrune, key)])
}

export const keysOf = (collections: readonly InternalCollection[]) => JSON.stringify(collections.map(({ key }) => key))

/** When all of these collections were last in sync, if ever. */
export async function lastSyncedAt({ sql }: InternalStore, collections: readonly InternalCollection[]) {
  const times = await sql.rows<number>(
    `SELECT ''||synced_at AS v FROM hv_sync_times WHERE tbl ${IN_LIST}`,
    keysOf(collections),
  )
  return times.length === collections.length ? Math.min(...times) : undefined
}

export function noteSyncedAt(collections: readonly InternalCollection[], time: number): Statement {
  return statement('INSERT OR REPLACE INTO hv_sync_times SELECT value,? FROM json_each(?)', time, keysOf(collections))
}
