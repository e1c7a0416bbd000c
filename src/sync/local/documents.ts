// Reads and writes documents together with what is known of them on the server. All of it needs a transaction.

import type { Row } from '../../query/document.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import { fromStoredText, idList, toStoredString } from '../../query/stored-text.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import { withId, withoutId } from '../bodies.ts'
import type { ServerDocument } from '../protocol.ts'
import { type SyncedCollection, sentBody } from './codec.ts'
import { releaseHeld } from './issues.ts'
import { IN_LIST } from './tables.ts'

export interface SyncState {
  /** The version that the document here came from or, unless it has been edited, a later one that is held. */
  readonly version: string | null
  /** Whether the server was restored to before that version. */
  readonly lost: boolean
  /** The lost version that this device is still trying to put back. */
  readonly restores: string | null
  readonly pending: boolean
  /** Whether a push of it awaits its outcome. */
  readonly sending: boolean
}

type StateRow = [string | null, string | null, string | null, number | null, number, number]

/** The state of each of these documents, in the same order. */
export async function syncStatesOf({ sql, log, key }: SyncedCollection, ids: readonly string[]): Promise<SyncState[]> {
  const mine = `tbl='${key}' AND id=j.value`
  const [rows = []] = await sql.rows<StateRow[]>(
    `SELECT json_group_array(json_array(
       s.version,
       (SELECT version FROM hv_sync_issues WHERE ${mine} AND kind='held'),
       s.restores,
       s.lost,
       ${log.isPendingSql('j.value')},
       EXISTS(SELECT 1 FROM hv_sync_outbox WHERE ${mine})
     )) AS v
     FROM json_each(?) j
     LEFT JOIN hv_sync_docs s ON s.tbl='${key}' AND s.id=j.value`,
    idList(ids),
  )
  return rows.map(([version, held, restores, lost, pending, sending]) => ({
    version: pending ? version : (held ?? version),
    lost: !!lost,
    restores,
    pending: !!pending,
    sending: !!sending,
  }))
}

/** A document here, and the server's version that it came from. */
export async function localCopies(
  collection: SyncedCollection,
  id: string,
): Promise<Record<'local' | 'base', JsonObject | null>> {
  const storedId = toStoredString(id)
  const local = collection.textSql('?')
  const base = `(SELECT coalesce(base,${local}) FROM hv_sync_docs WHERE tbl=? AND id=? AND version IS NOT NULL)`
  const both = `SELECT '['||coalesce(${local},'null')||','||coalesce(${base},'null')||']' AS v`
  const [row] = await collection.sql.values(both, storedId, storedId, collection.key, storedId)
  const [mine, theirs] = fromStoredText<[JsonDocument | null, JsonDocument | null]>(row as string)
  return { local: sentBody(collection, withoutId(mine)), base: sentBody(collection, withoutId(theirs)) }
}

/** Whether a document's pending change made it, as opposed to editing one that came from elsewhere. */
export async function isInsertedHere({ sql, log }: SyncedCollection, id: string): Promise<boolean> {
  const select = `SELECT ${log.isInsertSql('j.value')} AS v FROM json_each(?) j`
  return !!(await sql.values(select, idList([id])))[0]
}

export async function rowOf({ remote, codec }: SyncedCollection, id: string, body: JsonObject): Promise<Row> {
  return remote.check(withId(id, codec.toStored(body)) as JsonDocument)
}

export interface KnownVersion extends Pick<ServerDocument, 'id' | 'version' | 'restores'> {
  /** The server's text, where the store may have another. */
  readonly base?: string | undefined
}

/** Notes the server's version of each document, which is what the store now has unless `base` says otherwise. */
export function noteVersions(
  collection: SyncedCollection,
  pass: number,
  versions: readonly KnownVersion[],
): Statement[] {
  const { key, codec } = collection
  const ids = versions.map(({ id }) => id)
  const kept = versions.filter(({ version, restores }) => version || restores)
  const gone = versions.filter(({ version, restores }) => !version && !restores).map(({ id }) => id)
  const rows = kept.flatMap(({ id, version, restores, base }) =>
    restores || base ? [[toStoredString(id), version, restores, base]] : [],
  )
  // Most have only a version. As members of one object, SQLite reads those without parsing each again.
  const plain = kept
    .filter(({ restores, base }) => !restores && !base)
    .map(({ id, version }) => `${JSON.stringify(toStoredString(id))}:${JSON.stringify(version)}`)
  const column = (place: number) => `json_extract(value,'$[${place}]')`
  const insertRows = `INSERT OR REPLACE INTO hv_sync_docs(tbl,id,version,pass,restores,base)
    SELECT '${key}',${column(0)},${column(1)},?,${column(2)},
      iif(${column(3)} IS NULL,NULL,nullif(${column(3)},${collection.textSql(column(0))}))
    FROM json_each(?)`
  const insertPlain = `INSERT OR REPLACE INTO hv_sync_docs(tbl,id,version,pass)
    SELECT '${key}',key,value,?
    FROM json_each(?)`
  return [
    statement(`DELETE FROM hv_sync_docs WHERE tbl='${key}' AND id ${IN_LIST}`, idList(gone)),
    statement(insertRows, pass, JSON.stringify(rows)),
    statement(insertPlain, pass, `{${plain}}`),
    releaseHeld(collection, ids),
    ...codec.afterExchange(idList(ids)),
  ]
}

/** Writes documents as the server has them, outside the change log. All or none. */
export function storeClean({ remote, codec }: SyncedCollection, rows: readonly Row[], removedIds: readonly string[]) {
  return remote.apply(rows, removedIds, codec.beforeWrite(JSON.stringify(rows.map(({ id }) => id))))
}

/** Makes a document `body`, whatever was pending for it, and leaves that pending or not. All or nothing. */
export async function replaceLocal(
  collection: SyncedCollection,
  id: string,
  body: JsonObject | null,
  pending: boolean,
) {
  const row = body && (await rowOf(collection, id, body))
  await collection.remote.replace(id, row, { pending, before: collection.codec.beforeWrite(idList([id])) })
}
