import type { Row } from '../../query/document.ts'
import type { Statement } from '../../sql/driver.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Change } from '../types/collection.ts'
import { writeNotes } from './changes.ts'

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

function statementsOf(target: Table, { number, row, pending, time, label }: ImportedRow): Statement[] {
  const { table } = target
  const statements: Statement[] = []
  if (pending !== 'remove') {
    statements.push(statement(`INSERT INTO ${table}(rid,id,doc) VALUES (?,?,?)`, number, row.id, row.text))
  }
  if (pending) {
    statements.push(
      statement(
        `INSERT INTO hv_changes(tbl,id,revision,op,doc) SELECT '${table}',?,clock+2,?,? FROM hv_store`,
        row.id,
        pending,
        pending === 'remove' ? row.text : null,
      ),
    )
  }
  if (pending || label !== null) statements.push(...writeNotes(target, [{ number, id: row.document._id }], time, label))
  return statements
}

/** Fills a numbered collection that has never held a document, and counts the rows. Needs an open transaction. */
export async function importRows(target: Table, rows: Iterable<ImportedRow>, lastNumber: number): Promise<number> {
  const { session, table, name } = target
  let batch: Statement[] = []
  let [count, text, last] = [0, 0, lastNumber]
  for (const imported of rows) {
    batch.push(...statementsOf(target, imported))
    count++
    text += imported.row.text.length
    last = Math.max(last, imported.number)
    if (batch.length < BATCH_STATEMENTS && text < BATCH_TEXT) continue
    await session.batch(batch)
    batch = []
    text = 0
  }
  await session.batch([
    ...batch,
    statement('UPDATE hv_store SET clock=clock+2'),
    statement('DELETE FROM sqlite_sequence WHERE name=?', table),
    statement('INSERT INTO sqlite_sequence VALUES (?,CAST(? AS INTEGER))', table, last),
    {
      ...statement('UPDATE hv_numbered SET imported=1 WHERE tbl=?', table),
      note: { collection: name, removed: false },
    },
  ])
  return count
}
