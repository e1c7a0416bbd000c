// The change log, for documents that are known by their numbers.

import type { Row } from '../../query/document.ts'
import type { Json, JsonDocument } from '../../query/json.ts'
import { bind, sql } from '../../query/sql/fragment.ts'
import { keyPath } from '../../query/sql/json-path.ts'
import { fromStoredText, toStoredText } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import type { Change } from '../types/collection.ts'
import { AMONG_IDS, acknowledge, forgetRemovals, listPending, logUpdates } from '../write/change-log.ts'
import { notesTableOf } from './table.ts'

/** What is known of a document that exists, or whose removal is in the log. */
export interface RowState {
  readonly number: number
  readonly id: string
  readonly exists: boolean
  /** Whether it was inserted with tracking. Only meaningful while it has no note. */
  readonly tracked: boolean
  /** Whether a listing of the pending changes may have shown it. */
  readonly listed: boolean
  readonly pending: Change['operation'] | 'cancelled' | null
  readonly revision: number | null
  /** From its note. */
  readonly time: number | null
  readonly label: string | null
  /** The member of the document that was asked for. */
  readonly excerpt: Json
}

const CHUNK_ROWS = 2048
const CHUNK_TEXT = 4_000_000

type Known = Pick<RowState, 'number' | 'id'>

const idsOf = (rows: readonly Known[]) => toStoredText(rows.map((row) => row.id))
const sweptOf = (table: string) => `(SELECT swept FROM hv_collections WHERE tbl='${table}')`
const forAny = (rows: readonly unknown[], statements: () => Statement[]) => (rows.length > 0 ? statements() : [])

/** Peeks at the log without sweeping it. */
export async function readStates(
  { table, select }: Table,
  numbers: readonly number[],
  member?: string,
): Promise<Map<number, RowState>> {
  const flag = (condition: string) => `json(iif(${condition},'true','false'))`
  const fresh = `d.born IS NOT NULL AND d.rid>${sweptOf(table)}`
  const state = `json_object('number',v.value,'id',coalesce(d.id,n.id),'exists',${flag('d.rid IS NOT NULL')},'tracked',${flag('d.born IS NOT NULL')},'listed',${flag(`v.value<=${sweptOf(table)}`)},'pending',iif(${fresh},'insert',c.op),'revision',iif(${fresh},d.born,c.revision),'time',n.time,'label',n.label,'excerpt',${member ? `json(coalesce(d.doc,c.doc)->${keyPath([member])})` : 'NULL'})`
  const joins = `LEFT JOIN ${table} d ON d.rid=v.value LEFT JOIN ${notesTableOf(table)} n ON n.number=v.value LEFT JOIN hv_changes c ON c.tbl='${table}' AND c.id=coalesce(d.id,n.id)`
  const query = sql`SELECT ${state} FROM json_each(${bind(JSON.stringify(numbers))}) v ${joins} WHERE coalesce(d.id,c.id) IS NOT NULL`
  const states = (await select(() => query)).map((row) => fromStoredText<RowState>(row as string))
  return new Map(states.map((one) => [one.number, one]))
}

export type NumberedChange = Change<JsonDocument> & Pick<RowState, 'number' | 'time'>

export function listNumberedChanges(target: Table): BlindWrite<NumberedChange[]> {
  const { table } = target
  const pending = listPending(target, Infinity)
  const numbers = `SELECT json_array(c.id,coalesce(d.rid,n.number),n.time) AS v FROM hv_changes c LEFT JOIN ${table} d ON d.id=c.id LEFT JOIN ${notesTableOf(table)} n ON n.id=c.id WHERE tbl='${table}' AND op<>'cancelled' AND coalesce(d.rid,n.number)`
  return {
    statements: [...pending.statements, { sql: numbers, params: [], column: 'v' }],
    finish(results) {
      const rows = (results.at(-1) as string[]).map(fromStoredText<[string, number, number | null]>)
      const notes = new Map(rows.map(([id, number, time]) => [id, { number, time }]))
      return pending.finish(results.slice(0, -1)).flatMap((change) => {
        const note = notes.get(change.id)
        return note ? { ...change, ...note } : []
      })
    },
  }
}

export function writeNotes({ table }: Table, rows: readonly Known[], time: number | null, label: string | null) {
  return forAny(rows, () => [
    statement(
      `INSERT OR REPLACE INTO ${notesTableOf(table)} SELECT value->>0,value->>1,?,? FROM json_each(?)`,
      time,
      label,
      toStoredText(rows.map(({ number, id }) => [number, id])),
    ),
  ])
}

export function deleteNotes({ table }: Table, rows: readonly Known[]): Statement[] {
  return forAny(rows, () => [statement(`DELETE FROM ${notesTableOf(table)} WHERE ${AMONG_IDS}`, idsOf(rows))])
}

/** A statement for each row would be slow: within a savepoint, each costs more than the one before. */
function* chunksOf(rows: readonly Row[]): Generator<Row[]> {
  for (let start = 0, end = 0; start < rows.length; start = end) {
    for (let text = 0; end < rows.length && end - start < CHUNK_ROWS && text < CHUNK_TEXT; end++) {
      text += (rows[end] as Row).text.length
    }
    yield rows.slice(start, end)
  }
}

/** Replaces documents that exist. A put would do, but it uses up a number for each. */
export function overwrite({ table, name, commits }: Table, rows: readonly Row[], track: boolean): Statement[] {
  const updates = Array.from(chunksOf(rows), (chunk): Statement => {
    const values = `(VALUES ${'(?,?),'.repeat(chunk.length - 1)}(?,?))`
    const sql = `UPDATE ${table} SET doc=v.column2 FROM ${values} v WHERE id=v.column1`
    return { sql, params: chunk.flatMap(({ id, text }) => [id, text]), note: commits.noteWritten(name, chunk) }
  })
  return [...(track ? logUpdates(table, JSON.stringify(rows.map((row) => row.id))) : []), ...updates]
}

/** Drops the pending changes of these documents, whatever their revision. */
export function forgetChanges({ table }: Table, rows: readonly Known[]): Statement[] {
  return forAny(rows, () => [
    statement(
      `UPDATE ${table} SET born=NULL WHERE ${AMONG_IDS} AND born IS NOT NULL AND +rid>${sweptOf(table)}`,
      idsOf(rows),
    ),
    statement(`DELETE FROM hv_changes WHERE tbl='${table}' AND ${AMONG_IDS}`, idsOf(rows)),
  ])
}

/** Has the logged updates of these documents count as inserts. */
export function logAsInserts({ table }: Table, rows: readonly Known[]): Statement[] {
  return forAny(rows, () => [
    statement(`UPDATE hv_changes SET op='insert' WHERE tbl='${table}' AND ${AMONG_IDS}`, idsOf(rows)),
  ])
}

/** Records that inserts arrived, although the documents have changed or gone since. Each row is what was sent. */
export function acknowledgeEarlierInserts(target: Table, sent: readonly Row[]): Statement[] {
  const changes = sent.map((row) => ({
    collection: target.name,
    id: row.document._id,
    revision: 0,
    operation: 'insert',
  }))
  const restore = `UPDATE hv_changes SET doc=? WHERE tbl='${target.table}' AND id=? AND op='remove' AND doc IS NULL`
  return forAny(sent, () => [
    ...acknowledge(target, changes).statements,
    ...sent.map(({ id, text }) => statement(restore, text, id)),
  ])
}

export async function numbersOf({ table, select }: Table, ids: readonly string[]): Promise<Map<string, number>> {
  const query = { sql: `SELECT json_array(id,rid) FROM ${table} WHERE ${AMONG_IDS}`, params: [toStoredText([...ids])] }
  return new Map((await select(() => query)).map((row) => fromStoredText<[string, number]>(row as string)))
}

/** Goes before a put, so that a document whose removal did not stand comes back under its number. */
export function reviveNumbers({ table }: Table, ids: string): Statement[] {
  const gone = `NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=n.id)`
  return [
    forgetRemovals(table, ids),
    statement(
      `INSERT INTO ${table}(rid,id,doc) SELECT number,id,'{}' FROM ${notesTableOf(table)} n WHERE ${AMONG_IDS} AND ${gone}`,
      ids,
    ),
  ]
}

/** Brings the notes of these documents up to date, where someone else has cleared their changes. */
export function settleNotes({ table }: Table, ids: string): Statement[] {
  const notes = notesTableOf(table)
  const clean = `${AMONG_IDS} AND NOT EXISTS(SELECT 1 FROM hv_changes c WHERE tbl='${table}' AND c.id=${notes}.id)`
  return [
    statement(`DELETE FROM ${notes} WHERE ${clean} AND NOT EXISTS(SELECT 1 FROM ${table} WHERE rid=number)`, ids),
    statement(`UPDATE ${notes} SET time=NULL,label='' WHERE ${clean}`, ids),
  ]
}
