// What sync keeps in the store, beside the change log. docs/file-format.md explains the tables.

import { HaversackError, newerFormat, quoted } from '../../errors.ts'
import type { Context, Table } from '../../store/context.ts'
import { tuples } from '../../store/read/values.ts'
import { ddl } from '../../store/schema/tables.ts'
import { statement } from '../../store/session.ts'

const FORMAT = 1

const TABLES = [
  'hv_sync_collections(tbl TEXT PRIMARY KEY, space TEXT NOT NULL, cursor TEXT, seen TEXT, pass INTEGER NOT NULL, sweep INTEGER NOT NULL) WITHOUT ROWID',
  'hv_sync_docs(tbl TEXT NOT NULL, id TEXT NOT NULL, version TEXT, pass INTEGER NOT NULL, lost INTEGER, restores TEXT, base TEXT, PRIMARY KEY(tbl,id)) WITHOUT ROWID',
  'hv_sync_outbox(seq INTEGER PRIMARY KEY, tbl TEXT NOT NULL, id TEXT NOT NULL, change TEXT NOT NULL, deferred TEXT, mutation TEXT NOT NULL, UNIQUE(tbl,id))',
  'hv_sync_issues(key INTEGER PRIMARY KEY AUTOINCREMENT, tbl TEXT NOT NULL, kind TEXT NOT NULL, id TEXT NOT NULL, version TEXT, entry TEXT NOT NULL)',
]

/** Makes the tables on first use, and gives this store's client id. Needs a transaction. */
export async function prepareStore(context: Context): Promise<string> {
  const { session } = context
  await session.batch([ddl('CREATE TABLE IF NOT EXISTS hv_sync(format INTEGER NOT NULL, client TEXT NOT NULL)')])
  const [[format, client] = [0, context.newId()]] = await tuples<[number, string]>(
    context,
    'SELECT json_array(format,client) AS v FROM hv_sync',
  )
  if (format > FORMAT) {
    throw newerFormat("The store's sync state", format, FORMAT)
  }
  if (format === 0) {
    await session.batch([
      ...TABLES.map((table) => ddl(`CREATE TABLE ${table}`)),
      ddl('CREATE INDEX hv_sync_issues_by_id ON hv_sync_issues(tbl,kind,id)'),
      statement('INSERT INTO hv_sync VALUES (?,?)', FORMAT, client),
    ])
  }
  return client
}

/** Ties a collection to a space for good. Needs a transaction. */
export async function prepareCollection(target: Table, space: string): Promise<void> {
  const { session, catalog, name, table } = target
  const [bound] = await tuples<string>(target, 'SELECT space AS v FROM hv_sync_collections WHERE tbl=?', table)
  if (bound === space) return
  if (bound !== undefined) {
    throw new HaversackError(
      'INVALID_ARGUMENT',
      `The collection ${quoted(name)} syncs with the space ${quoted(bound)}, and must not be sent to ${quoted(space)}. Use another collection or store.`,
    )
  }
  // The server's version of a document is copied aside only when the first local write replaces it. As triggers,
  // these also catch the writes that are made while sync is not running.
  const keepBase = (trigger: string, event: string) =>
    ddl(
      `CREATE TRIGGER ${table}__base__${trigger} AFTER ${event} ON ${table} BEGIN UPDATE hv_sync_docs SET base=OLD.doc WHERE tbl='${table}' AND id=OLD.id AND base IS NULL; END`,
    )
  await session.batch([
    ...catalog.creation(name),
    keepBase('update', 'UPDATE OF doc'),
    keepBase('delete', 'DELETE'),
    statement('INSERT INTO hv_sync_collections(tbl,space,pass,sweep) VALUES (?,?,0,0)', table, JSON.stringify(space)),
  ])
}

/** How far one collection has got. */
export interface Progress {
  readonly cursor: string | null
  readonly seen: string | null
  /** Rises each time that pulling starts over. An answer to a request from an earlier pass is dropped. */
  readonly pass: number
  /** Whether documents that this pass has not met are still to be looked at. */
  readonly sweep: 0 | 1
}

export async function progressOf(target: Table): Promise<Progress> {
  const sql =
    "SELECT json_object('cursor',cursor,'seen',seen,'pass',pass,'sweep',sweep) AS v FROM hv_sync_collections WHERE tbl=?"
  const [progress] = await tuples<Progress>(target, sql, target.table)
  if (progress) return progress
  throw new HaversackError('SYNC_STOPPED', `The collection ${quoted(target.name)} has been removed.`)
}

export async function saveProgress({ session, table }: Table, { cursor, seen, pass, sweep }: Progress): Promise<void> {
  const sql = 'UPDATE hv_sync_collections SET cursor=?,seen=?,pass=?,sweep=? WHERE tbl=?'
  await session.batch([statement(sql, cursor, seen, pass, sweep, table)])
}
