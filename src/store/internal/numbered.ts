// A numbered collection is an ordinary one whose row numbers are never given out twice. So each document has an integer
// that means something on this device only and is no part of the document, whoever inserted it. index.ts does not
// export this, so that only an app that uses JSONStore loads it.

import { HaversackError, quoted } from '../../errors.ts'
import type { Row } from '../../query/document.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import { type Table, tableIn } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { Edit } from '../numbered/edit.ts'
import { type ImportedRow, importRows } from '../numbered/import.ts'
import { Reader } from '../numbered/read.ts'
import { listChanges } from '../numbered/state.ts'
import { notesTableOf, Tables } from '../numbered/table.ts'
import type { Queue } from '../queue.ts'
import { read } from '../read/consistent.ts'
import { Scope } from '../transaction.ts'
import { AMONG_IDS, forgetRemovals } from '../write/change-log.ts'
import { writeRows } from '../write/writes.ts'

export type { NumberedText, Slice } from '../numbered/read.ts'
export type { RowState } from '../numbered/state.ts'
export { isRedefinedError } from '../numbered/table.ts'
export { Queue } from '../queue.ts'
export type { Edit, ImportedRow, Reader }

/** Each call takes its own turn, with the guarantees of `InternalStore.read` or `write`, unless it says otherwise. */
export class NumberedCollection {
  readonly tables: Tables
  readonly #table: Table
  readonly #queue: Queue

  private constructor(table: Table, queue: Queue, tables: Tables) {
    this.tables = tables
    this.#table = table
    this.#queue = queue
  }

  /** `definition` is any text of the owner's. Writes fail while the collection is registered with another. */
  static of(store: object, name: string, definition: string): NumberedCollection {
    const { context, queue } = Scope.partsOf(store)
    const table = tableIn(context, name)
    return new NumberedCollection(table, queue, new Tables(table, definition))
  }

  within(transaction: object): NumberedCollection {
    return new NumberedCollection(this.#table, Scope.partsOf(transaction).queue, this.tables)
  }

  /** Fails for a collection that another tab has dropped, which the store would read as an empty one. */
  async read<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    const { catalog, name } = this.#table
    const result = await read(this.#table, this.#queue, (table) => work(new Reader(table)))
    if (this.tables.guard.length === 0 || catalog.specs.some((spec) => spec.name === name)) return result
    throw new HaversackError('STORE_CLOSED', `Another tab has removed the collection ${quoted(name)}.`)
  }

  /** `ChangeLog.list`, with each change's number and the time in its note. */
  listChanges() {
    return this.#write(listChanges(this.#table))
  }

  /** Reads nothing first: SQLite gives out the numbers, so tabs cannot collide. */
  insert(rows: readonly Row[], track: boolean): Promise<void> {
    return this.#write(writeRows(this.#table, 'insert', rows, track))
  }

  /** Reads, then writes, with no other writer in between. `decide` may be run again after a rollback. */
  edit<T>(decide: (edit: Edit) => Promise<T>): Promise<T> {
    return this.#queue.write(async () => {
      const edit = new Edit(this.#table)
      const result = await decide(edit)
      const statements = [...this.tables.guard, ...edit.statements]
      if (statements.length > 0) await this.#table.session.batch(statements)
      return result
    })
  }

  /** Goes before sync puts documents, so that one whose removal was overruled comes back under its number. */
  restoreNumbers(ids: string): Statement[] {
    const { table } = this.#table
    const restore = `INSERT INTO ${table}(rid,id,doc)
      SELECT number,id,'{}' FROM ${notesTableOf(table)} n
      WHERE ${AMONG_IDS} AND NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=n.id)`
    return [...this.tables.guard, forgetRemovals(table, ids), statement(restore, ids)]
  }

  /** Goes after sync has cleared the changes of documents, and brings their notes up to date. */
  updateNotes(ids: string): Statement[] {
    const { table } = this.#table
    const notes = notesTableOf(table)
    const clean = `${AMONG_IDS} AND NOT EXISTS(SELECT 1 FROM hv_changes c WHERE tbl='${table}' AND c.id=${notes}.id)`
    return [
      statement(`DELETE FROM ${notes} WHERE ${clean} AND NOT EXISTS(SELECT 1 FROM ${table} WHERE rid=number)`, ids),
      statement(`UPDATE ${notes} SET time=NULL,label='' WHERE ${clean}`, ids),
    ]
  }

  /** Fills a collection that has never held a document, and counts the rows. Like `tables`, it takes no turn. */
  import(rows: Iterable<ImportedRow>, lastNumber: number): Promise<number> {
    return importRows(this.#table, rows, lastNumber)
  }

  #write<T>(write: BlindWrite<T>): Promise<T> {
    const { guard } = this.tables
    if (guard.length === 0) return this.#queue.write(write)
    const statements = [...guard, ...write.statements]
    return this.#queue.write({ statements, finish: (results) => write.finish(results.slice(guard.length)) })
  }
}
