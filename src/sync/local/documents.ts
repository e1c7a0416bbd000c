// Reads and writes documents together with what is known of them on the server. All of it needs a transaction.

import { HaversackError, hasCode } from '../../errors.ts'
import { checkDocumentId, copyDocument, type Row, toRow } from '../../query/document.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import { fromStoredText, toStoredString } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import type { Table } from '../../store/context.ts'
import { tuples, values } from '../../store/read/values.ts'
import { statement } from '../../store/session.ts'
import { forgetChanges, isUnloggedInsert, logUpdates } from '../../store/write/change-log.ts'
import { conform } from '../../store/write/conform.ts'
import { perform, removeIds, writeRows } from '../../store/write/writes.ts'
import { withId, withoutId } from '../bodies.ts'
import type { ServerDocument } from '../protocol.ts'
import { codecOf, sentBody } from './codec.ts'
import { releaseHeld } from './issues.ts'

export const idList = (ids: readonly string[]): string => JSON.stringify(ids.map(toStoredString))

export interface Standing {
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

/** How each of these documents stands, in the same order. */
export async function standingsOf(target: Table, ids: readonly string[]): Promise<Standing[]> {
  const { table } = target
  const mine = `tbl='${table}' AND id=j.value`
  const held = `(SELECT version FROM hv_sync_issues WHERE ${mine} AND kind='held')`
  const pending = `EXISTS(SELECT 1 FROM hv_changes WHERE ${mine} AND op<>'cancelled') OR EXISTS(SELECT 1 FROM ${table} WHERE id=j.value AND ${isUnloggedInsert(table)})`
  const sql = `SELECT json_group_array(json_array(s.version,${held},s.restores,s.lost,${pending},EXISTS(SELECT 1 FROM hv_sync_outbox WHERE ${mine}))) AS v FROM json_each(?) j LEFT JOIN hv_sync_docs s ON s.tbl='${table}' AND s.id=j.value`
  const [rows = []] = await tuples<[string | null, string | null, string | null, number | null, number, number][]>(
    target,
    sql,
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
export async function localCopies(target: Table, id: string): Promise<Record<'local' | 'base', JsonObject | null>> {
  const key = toStoredString(id)
  const local = `(SELECT doc FROM ${target.table} WHERE id=?)`
  const base = `(SELECT coalesce(base,${local}) FROM hv_sync_docs WHERE tbl=? AND id=? AND version IS NOT NULL)`
  const sql = `SELECT '['||coalesce(${local},'null')||','||coalesce(${base},'null')||']' AS v`
  const [row] = await values(target, sql, key, key, target.table, key)
  const [mine, theirs] = fromStoredText<[JsonDocument | null, JsonDocument | null]>(row as string)
  return { local: sentBody(target, withoutId(mine)), base: sentBody(target, withoutId(theirs)) }
}

/** Whether the store turned a document down for what is in it. */
export function isRefusal(error: unknown): error is HaversackError {
  return hasCode(error, 'UNIQUE_VIOLATION', 'SCHEMA_VIOLATION', 'INVALID_DOCUMENT', 'LIMIT_EXCEEDED')
}

/** The schema only checks. Storing its output would drop the fields that a newer app has added. */
export async function rowOf(target: Table, id: string, body: JsonObject): Promise<Row> {
  checkDocumentId(id)
  const row = toRow(copyDocument(withId(id, codecOf(target).toStored(body))) as JsonDocument)
  const schema = target.schemas.get(target.name)
  try {
    if (schema) await conform(schema, fromStoredText<JsonDocument>(row.text), target.name)
  } catch (cause) {
    throw isRefusal(cause)
      ? cause
      : new HaversackError('SCHEMA_VIOLATION', 'The schema threw on the document.', { cause })
  }
  return row
}

/** Notes the server's version of each document, which is what the store now has unless `base` says otherwise. */
export function noteVersions(
  target: Table,
  pass: number,
  documents: readonly (Pick<ServerDocument, 'id' | 'version'> & {
    base?: string | undefined
    restores?: string | undefined
  })[],
): Statement[] {
  const { table } = target
  const kept = documents.filter(({ version, restores }) => version || restores)
  const gone = documents.filter(({ version, restores }) => !version && !restores).map(({ id }) => id)
  const rows = kept.flatMap(({ id, version, restores, base }) =>
    restores || base ? [[toStoredString(id), version, restores, base]] : [],
  )
  // Most have only a version. As members of one object, SQLite reads those without parsing each again.
  const plain = kept
    .filter(({ restores, base }) => !restores && !base)
    .map(({ id, version }) => `${JSON.stringify(toStoredString(id))}:${JSON.stringify(version)}`)
  const column = (place: number) => `json_extract(value,'$[${place}]')`
  const differing = `nullif(${column(3)},(SELECT doc FROM ${table} WHERE ${column(3)} IS NOT NULL AND id=${column(0)}))`
  return [
    statement(`DELETE FROM hv_sync_docs WHERE tbl='${table}' AND id IN (SELECT value FROM json_each(?))`, idList(gone)),
    statement(
      `INSERT OR REPLACE INTO hv_sync_docs(tbl,id,version,pass,restores,base) SELECT '${table}',${column(0)},${column(1)},?,${column(2)},${differing} FROM json_each(?)`,
      pass,
      JSON.stringify(rows),
    ),
    statement(
      `INSERT OR REPLACE INTO hv_sync_docs(tbl,id,version,pass) SELECT '${table}',key,value,? FROM json_each(?)`,
      pass,
      `{${plain}}`,
    ),
    releaseHeld(
      target,
      documents.map(({ id }) => id),
    ),
    ...codecOf(target).afterExchange(idList(documents.map(({ id }) => id))),
  ]
}

function putRows(target: Table, rows: readonly Row[]): Promise<void> {
  const put = writeRows(target, 'put', rows, false)
  const before = codecOf(target).beforeWrite(JSON.stringify(rows.map(({ id }) => id)))
  return perform(target, { ...put, statements: [...before, ...put.statements] })
}

/** Writes documents as the server has them, outside the change log. All or none. */
export function storeClean(target: Table, rows: readonly Row[], removedIds: readonly string[]): Promise<void> {
  const { session, table } = target
  return session.atomically(async () => {
    // Removals first, since they may free a unique value.
    const present = await values(
      target,
      `SELECT json_quote(id) AS v FROM ${table} WHERE id IN (SELECT value FROM json_each(?))`,
      idList(removedIds),
    )
    if (present.length > 0)
      await perform(
        target,
        removeIds(
          target,
          present.map((id) => fromStoredText<string>(id as string)),
          false,
        ),
      )
    if (rows.length > 0) await putRows(target, rows)
  })
}

/** Makes a document `body`, whatever was pending for it, and leaves that pending or not. All or nothing. */
export async function replaceLocal(
  target: Table,
  id: string,
  body: JsonObject | null,
  pending: boolean,
): Promise<void> {
  const { session, table } = target
  const row = body && (await rowOf(target, id, body))
  const ids = idList([id])
  await session.atomically(async () => {
    // A removal that is pending can only be of a document that is gone, and that stays as it is.
    const [exists] = await values(target, `SELECT 1 AS v FROM ${table} WHERE id=?`, toStoredString(id))
    if (!row && pending && !exists) return
    await session.batch(forgetChanges(table, ids))
    if (!row) return void (await perform(target, removeIds(target, [id], pending)))
    await putRows(target, [row])
    if (pending) await session.batch(logUpdates(table, ids))
  })
}
