// What the change log and the notes say of documents that are known by their numbers.

import type { Json, JsonDocument } from '../../query/json.ts'
import { keyPath } from '../../query/sql/json-path.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import type { Change } from '../types/collection.ts'
import { isUnloggedInsert, lastLoggedRid, listPending } from '../write/change-log.ts'
import { notesTableOf } from './table.ts'

/** A document that exists, or whose removal is in the log. */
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
  readonly member: Json
}

const asBoolean = (condition: string) => `json(iif(${condition},'true','false'))`

/** Unlike a listing, this leaves unlogged inserts as they are. */
export async function readStates({ table, select }: Table, numbers: readonly number[], member?: string) {
  const sql = `
    SELECT json_object(
      'number',v.value, 'id',coalesce(d.id,n.id), 'time',n.time, 'label',n.label,
      'exists',${asBoolean('rid IS NOT NULL')},
      'tracked',${asBoolean('born IS NOT NULL')},
      'listed',${asBoolean(`v.value<=${lastLoggedRid(table)}`)},
      'pending',iif(${isUnloggedInsert(table)},'insert',c.op),
      'revision',iif(${isUnloggedInsert(table)},born,c.revision),
      'member',${member ? `json(coalesce(d.doc,c.doc)->${keyPath([member])})` : 'NULL'})
    FROM json_each(?) v
    LEFT JOIN ${table} d ON d.rid=v.value
    LEFT JOIN ${notesTableOf(table)} n ON n.number=v.value
    LEFT JOIN hv_changes c ON c.tbl='${table}' AND c.id=coalesce(d.id,n.id)
    WHERE coalesce(d.id,c.id) IS NOT NULL`
  const rows = (await select(() => ({ sql, params: [JSON.stringify(numbers)] }))) as string[]
  return new Map(rows.map(fromStoredText<RowState>).map((state) => [state.number, state]))
}

export function listChanges(target: Table): BlindWrite<(Change<JsonDocument> & Pick<RowState, 'number' | 'time'>)[]> {
  const { table } = target
  const pending = listPending(target, Infinity)
  const sql = `SELECT json_array(c.id,coalesce(d.rid,n.number),n.time) AS v
    FROM hv_changes c
    LEFT JOIN ${table} d ON d.id=c.id
    LEFT JOIN ${notesTableOf(table)} n ON n.id=c.id
    WHERE tbl='${table}' AND op<>'cancelled' AND coalesce(d.rid,n.number)`
  return {
    statements: [...pending.statements, { sql, params: [], column: 'v' }],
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
