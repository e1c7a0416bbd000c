import type { Row } from '../../query/document.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Change } from '../types/collection.ts'
import { Edit } from './edit.ts'

/** A document from elsewhere, with the number and the pending change that it had there. */
export interface ImportedRow {
  readonly number: number
  readonly row: Row
  readonly pending: Change['operation'] | undefined
  readonly time: number | null
  readonly label: string | null
}

const BATCH_STATEMENTS = 2000
const BATCH_TEXT = 4_000_000

export async function importRows(target: Table, rows: Iterable<ImportedRow>, lastNumber: number): Promise<number> {
  const { session, table, name } = target
  const insert = `INSERT INTO ${table}(rid,id,doc) VALUES (?,?,?)`
  const log = `INSERT INTO hv_changes(tbl,id,revision,op,doc) SELECT '${table}',?,clock+2,?,? FROM hv_store`
  const edit = new Edit(target)
  const batch = edit.statements
  let [count, text, last] = [0, 0, lastNumber]
  for (const { number, row, pending, time, label } of rows) {
    if (pending !== 'remove') batch.push(statement(insert, number, row.id, row.text))
    if (pending) batch.push(statement(log, row.id, pending, pending === 'remove' ? row.text : null))
    if (pending || label !== null) edit.writeNotes([{ number, id: row.document._id }], time, label)
    count++
    text += row.text.length
    last = Math.max(last, number)
    if (batch.length < BATCH_STATEMENTS && text < BATCH_TEXT) continue
    await session.batch(batch.splice(0))
    text = 0
  }
  const markImported = statement('UPDATE hv_numbered SET imported=1 WHERE tbl=?', table)
  await session.batch([
    ...batch,
    statement('UPDATE hv_store SET clock=clock+2'),
    statement('DELETE FROM sqlite_sequence WHERE name=?', table),
    statement('INSERT INTO sqlite_sequence VALUES (?,CAST(? AS INTEGER))', table, last),
    { ...markImported, note: { collection: name, removed: false } },
  ])
  return count
}
