// Conflicts, rejected pushes, and pulled documents that the store cannot take.

import type { JsonObject } from '../../query/json.ts'
import { toStoredString } from '../../query/stored-text.ts'
import type { Context, Table } from '../../store/context.ts'
import { tuples } from '../../store/read/values.ts'
import { statement } from '../../store/session.ts'
import { withId } from '../bodies.ts'
import type { ServerDocument } from '../protocol.ts'
import type { Clash, Conflict, Rejection } from '../types.ts'

export type IssueKind = 'conflict' | 'rejected' | 'held'

function add({ session, table }: Table, kind: IssueKind, id: string, entry: object, version: string | null = null) {
  const sql = 'INSERT INTO hv_sync_issues(tbl,kind,id,version,entry) VALUES (?,?,?,?,?)'
  return session.batch([statement(sql, table, kind, toStoredString(id), version, JSON.stringify(entry))])
}

export async function addConflict(target: Table, clash: Clash): Promise<void> {
  await add(target, 'conflict', clash.id, clash)
}

export async function addRejected(target: Table, id: string, body: JsonObject | null, reason: string): Promise<void> {
  await add(target, 'rejected', id, { collection: target.name, id, direction: 'push', reason, doc: withId(id, body) })
}

/** Keeps a pulled document until the store can take it, or a later version replaces it. */
export async function hold(target: Table, { id, body, version }: ServerDocument, reason: string): Promise<void> {
  await target.session.batch([releaseHeld(target, [id])])
  await add(
    target,
    'held',
    id,
    { collection: target.name, id, direction: 'pull', reason, doc: withId(id, body) },
    version,
  )
}

export function releaseHeld({ table }: Table, ids: readonly string[]) {
  const sql = "DELETE FROM hv_sync_issues WHERE tbl=? AND kind='held' AND id IN (SELECT value FROM json_each(?))"
  return statement(sql, table, JSON.stringify(ids.map(toStoredString)))
}

/** The held documents after one key, each with its own. */
export async function heldDocuments(target: Table, after: number, limit: number): Promise<[number, ServerDocument][]> {
  const sql = `SELECT '['||key||','||json_quote(version)||','||entry||']' AS v FROM hv_sync_issues WHERE tbl=? AND kind='held' AND key>? ORDER BY key LIMIT ?`
  const rows = await tuples<[number, string, Rejection]>(target, sql, target.table, after, limit)
  return rows.map(([key, version, { id, doc }]) => [key, { id, version, body: doc as JsonObject }])
}

const OF_TABLES = 'tbl IN (SELECT value FROM json_each(?))'
const namesOf = (targets: readonly Table[]) => JSON.stringify(targets.map((target) => target.table))

export async function listIssues<T extends Conflict | Rejection>(
  context: Context,
  targets: readonly Table[],
  conflicts: boolean,
) {
  const sql = `SELECT '['||key||','||entry||']' AS v FROM hv_sync_issues WHERE ${OF_TABLES} AND (kind='conflict')=? ORDER BY key`
  const rows = await tuples<[number, T]>(context, sql, namesOf(targets), Number(conflicts))
  return rows.map(([key, entry]): T => ({ ...entry, key }))
}

export async function countIssues(context: Context, targets: readonly Table[]) {
  const sql = `SELECT json_array(total(kind='conflict'),total(kind<>'conflict')) AS v FROM hv_sync_issues WHERE ${OF_TABLES}`
  const [[conflicts, rejected]] = (await tuples(context, sql, namesOf(targets))) as [[number, number]]
  return { conflicts, rejected }
}

/** A held document is the only copy on this device, and nothing would fetch it again, so it cannot be dismissed. */
export function dismissal(targets: readonly Table[], key: number) {
  return statement(`DELETE FROM hv_sync_issues WHERE ${OF_TABLES} AND key=? AND kind<>'held'`, namesOf(targets), key)
}
