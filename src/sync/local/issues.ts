// Conflicts, rejected pushes, and pulled documents that the store cannot take.

import type { JsonObject } from '../../query/json.ts'
import { idList, toStoredString } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import type { InternalStore } from '../../store/internal/index.ts'
import { withId } from '../bodies.ts'
import type { ServerDocument } from '../protocol.ts'
import type { Clash, Conflict, Rejection } from '../types.ts'
import type { SyncedCollection } from './codec.ts'
import { IN_LIST, keysOf } from './tables.ts'

export type IssueKind = 'conflict' | 'rejected' | 'held'

/** What `retry` needs to make a rejected change once. */
export interface Origin {
  /** What the change was made to. */
  readonly base: JsonObject | null
  /** Whether it was taken out of the document. */
  readonly isUndone: boolean
  /** Whether a later edit contains it, and has had no answer yet. */
  readonly isCarried?: boolean | undefined
  /** The same for the changes to a document that were undone at once. Each of them contains the earlier ones. */
  readonly group?: number | undefined
}

export interface StoredRejection extends Rejection {
  /** The first release kept none. */
  readonly origin?: Origin
}

function add(
  { sql, key }: SyncedCollection,
  kind: IssueKind,
  id: string,
  entry: object,
  version: string | null = null,
) {
  const insert = 'INSERT INTO hv_sync_issues(tbl,kind,id,version,entry) VALUES (?,?,?,?,?)'
  return sql.run([statement(insert, key, kind, toStoredString(id), version, JSON.stringify(entry))])
}

export async function addConflict(collection: SyncedCollection, clash: Clash): Promise<void> {
  await add(collection, 'conflict', clash.id, clash)
}

export async function addRejected(
  collection: SyncedCollection,
  id: string,
  body: JsonObject | null,
  reason: string,
  origin: Origin,
): Promise<void> {
  await add(collection, 'rejected', id, {
    collection: collection.name,
    id,
    direction: 'push',
    reason,
    doc: withId(id, body),
    origin,
  })
}

/** Gives the rejections of these documents another origin, where `revise` returns one. */
export async function reviseOrigins(
  { sql, key }: SyncedCollection,
  ids: readonly string[],
  revise: (origin: Origin, rejection: Pick<Rejection, 'id' | 'key'>) => Origin | undefined,
): Promise<void> {
  if (ids.length === 0) return
  const select = `SELECT '['||key||','||entry||']' AS v FROM hv_sync_issues WHERE tbl=? AND kind='rejected' AND id ${IN_LIST}`
  for (const [place, entry] of await sql.rows<[number, StoredRejection]>(select, key, idList(ids))) {
    const origin = entry.origin && revise(entry.origin, { id: entry.id, key: place })
    const update = 'UPDATE hv_sync_issues SET entry=? WHERE key=?'
    if (origin) await sql.run([statement(update, JSON.stringify({ ...entry, origin }), place)])
  }
}

/** Keeps a pulled document until the store can take it, or a later version replaces it. */
export async function hold(
  collection: SyncedCollection,
  { id, body, version }: ServerDocument,
  reason: string,
): Promise<void> {
  await collection.sql.run([releaseHeld(collection, [id])])
  await add(
    collection,
    'held',
    id,
    { collection: collection.name, id, direction: 'pull', reason, doc: withId(id, body) },
    version,
  )
}

export function releaseHeld({ key }: SyncedCollection, ids: readonly string[]) {
  return statement(`DELETE FROM hv_sync_issues WHERE tbl=? AND kind='held' AND id ${IN_LIST}`, key, idList(ids))
}

/** The held documents after one key, each with its own. */
export async function heldDocuments(
  collection: SyncedCollection,
  after: number,
  limit: number,
): Promise<[number, ServerDocument][]> {
  const select = `SELECT '['||key||','||json_quote(version)||','||entry||']' AS v
    FROM hv_sync_issues
    WHERE tbl=? AND kind='held' AND key>?
    ORDER BY key
    LIMIT ?`
  const rows = await collection.sql.rows<[number, string, Rejection]>(select, collection.key, after, limit)
  return rows.map(([key, version, { id, doc }]) => [key, { id, version, body: doc as JsonObject }])
}

export async function listIssues<T extends Conflict | Rejection>(
  store: InternalStore,
  collections: readonly SyncedCollection[],
  conflicts: boolean,
) {
  const select = `SELECT '['||key||','||entry||']' AS v
    FROM hv_sync_issues
    WHERE tbl ${IN_LIST} AND (kind='conflict')=?
    ORDER BY key`
  const rows = await store.sql.rows<[number, T]>(select, keysOf(collections), Number(conflicts))
  for (const [, entry] of rows) {
    if ('origin' in entry) delete entry.origin
    const versions = 'doc' in entry ? [entry.doc] : [entry.base, entry.remote, entry.merged, entry.local]
    store.collection(entry.collection).handOut(versions)
  }
  return rows.map(([key, entry]): T => ({ ...entry, key }))
}

export async function countIssues({ sql }: InternalStore, collections: readonly SyncedCollection[]) {
  const select = `SELECT json_array(total(kind='conflict'),total(kind<>'conflict')) AS v
    FROM hv_sync_issues
    WHERE tbl ${IN_LIST}`
  const [[conflicts, rejected]] = (await sql.rows(select, keysOf(collections))) as [[number, number]]
  return { conflicts, rejected }
}

/** A held document is the only copy on this device, and nothing would fetch it again, so it cannot be dismissed. */
export function dismissal(collections: readonly SyncedCollection[], key: number) {
  return statement(
    `DELETE FROM hv_sync_issues WHERE tbl ${IN_LIST} AND key=? AND kind<>'held'`,
    keysOf(collections),
    key,
  )
}
