import type { Row } from '../../query/document.ts'
import { idList, toStoredText } from '../../query/stored-text.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import { AMONG_IDS, acknowledge, forgetChanges, rewindLoggedRid } from '../write/change-log.ts'
import { removeIds, writeRows } from '../write/writes.ts'
import { Reader } from './read.ts'
import type { RowState } from './state.ts'
import { notesTableOf } from './table.ts'

type Known = Pick<RowState, 'number' | 'id'>

const idsOf = (rows: readonly Known[]) => rows.map(({ id }) => id)

/** Reads at once, and gathers its writes for one round trip at the end. So no read sees an earlier write. */
export class Edit extends Reader {
  readonly statements: Statement[] = []

  write(mode: 'insert' | 'update', rows: readonly Row[], track: boolean): void {
    this.#add(rows, () => writeRows(this.target, mode, rows, track).statements)
  }

  remove(rows: readonly Known[], track: boolean): void {
    this.#add(rows, () => removeIds(this.target, idsOf(rows), track).statements)
  }

  /** Removes every document and pending change. Numbers go on from where they were. */
  clear(): void {
    const { table, name } = this.target
    this.statements.push(
      { ...statement(`DELETE FROM ${table}`), note: { collection: name, removed: false } },
      statement(`DELETE FROM ${notesTableOf(table)}`),
      statement('DELETE FROM hv_changes WHERE tbl=?', table),
      rewindLoggedRid(table),
    )
  }

  /** Drops their pending changes, whatever the revision. */
  forgetChanges(rows: readonly Known[]): void {
    this.#add(rows, () => forgetChanges(this.target.table, idList(idsOf(rows))))
  }

  /** Has their logged updates count as inserts. */
  logAsInserts(rows: readonly Known[]): void {
    const sql = `UPDATE hv_changes SET op='insert' WHERE tbl='${this.target.table}' AND ${AMONG_IDS}`
    this.#add(rows, () => [statement(sql, idList(idsOf(rows)))])
  }

  /** Records that inserts arrived, although the documents have changed or gone since. Each row is what was sent. */
  acknowledgeEarlierInserts(sent: readonly Row[]): void {
    const { name, table } = this.target
    const changes = sent.map((row) => ({ collection: name, id: row.document._id, revision: 0, operation: 'insert' }))
    const restore = `UPDATE hv_changes SET doc=? WHERE tbl='${table}' AND id=? AND op='remove' AND doc IS NULL`
    this.#add(sent, () => [
      ...acknowledge(this.target, changes).statements,
      ...sent.map(({ id, text }) => statement(restore, text, id)),
    ])
  }

  writeNotes(rows: readonly Known[], time: number | null, label: string | null): void {
    const sql = `INSERT OR REPLACE INTO ${notesTableOf(this.target.table)}
      SELECT value->>0,value->>1,?,? FROM json_each(?)`
    this.#add(rows, () => [statement(sql, time, label, toStoredText(rows.map(({ number, id }) => [number, id])))])
  }

  deleteNotes(rows: readonly Known[]): void {
    const sql = `DELETE FROM ${notesTableOf(this.target.table)} WHERE ${AMONG_IDS}`
    this.#add(rows, () => [statement(sql, idList(idsOf(rows)))])
  }

  #add(rows: readonly unknown[], statements: () => readonly Statement[]): void {
    if (rows.length > 0) for (const step of statements()) this.statements.push(step)
  }
}
