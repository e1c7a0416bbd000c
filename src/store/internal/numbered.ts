// A numbered collection is an ordinary one whose row numbers are never given out twice. So each document has an integer
// that means something on this device only and is no part of the document, whoever inserted it. index.ts does not
// export this, so that only an app that uses JSONStore loads it.

import { HaversackError, quoted } from '../../errors.ts'
import type { Row } from '../../query/document.ts'
import type { FilterNode } from '../../query/filter.ts'
import { fromStoredText, idList } from '../../query/stored-text.ts'
import { type Statement, statement } from '../../sql/driver.ts'
import { type Table, tableIn } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { guardOn } from '../guard.ts'
import { Edit } from '../numbered/edit.ts'
import { type ImportedRow, importRows } from '../numbered/import.ts'
import { countMatches, findRows, getByNumber, type Slice } from '../numbered/read.ts'
import { listChanges, readStates } from '../numbered/state.ts'
import { createTables, dropTables, notesTableOf, readRegistration, storedSpec } from '../numbered/table.ts'
import type { Queue } from '../queue.ts'
import { read } from '../read/consistent.ts'
import type { IndexSpec } from '../schema/spec.ts'
import { isSchemaMiss } from '../session.ts'
import { Scope } from '../transaction.ts'
import { AMONG_IDS, countPending, forgetRemovals } from '../write/change-log.ts'
import { writeRows } from '../write/writes.ts'

export type { NumberedText } from '../numbered/read.ts'
export type { RowState } from '../numbered/state.ts'
export { Queue } from '../queue.ts'
export type { Edit, ImportedRow, Slice }

const REDEFINED = guardOn('hv_numbered', 'definition')

/** Whether a call failed because another tab has dropped the collection or defined it anew. */
export const isRedefinedError = (error: unknown): boolean => isSchemaMiss(error) || REDEFINED.caused(error)

/**
 * Each call takes its own turn, with the guarantees of `InternalStore.read` or `write`, unless it says otherwise.
 * A filter's conditions must have `index: 'skip'`: the collection chooses the one to search by, and SQL decides them.
 */
export class NumberedCollection {
  readonly #table: Table
  readonly #queue: Queue
  readonly #definition: string
  /** Goes before each write. Empty unless other tabs share the store. */
  readonly #guard: Statement[]

  private constructor(table: Table, queue: Queue, definition: string) {
    this.#table = table
    this.#queue = queue
    this.#definition = definition
    const isShared = table.session.connection.sharing !== undefined
    this.#guard = isShared ? [REDEFINED.failIf('tbl=? AND definition<>?', table.table, definition)] : []
  }

  /** `definition` is any text of the owner's. Writes fail while the collection is registered with another. */
  static of(store: object, name: string, definition: string): NumberedCollection {
    const { context, queue } = Scope.partsOf(store)
    return new NumberedCollection(tableIn(context, name), queue, definition)
  }

  within(transaction: object): NumberedCollection {
    return new NumberedCollection(this.#table, Scope.partsOf(transaction).queue, this.#definition)
  }

  /** The matches of any of the filters, filter by filter unless sorted. The slice applies to the whole. */
  find(filters: readonly FilterNode[], slice: Slice, withStates: boolean) {
    return this.#read(async (table) => {
      const rows = await findRows(table, filters, slice)
      const numbers = withStates && rows.map(([number]) => number)
      return { rows, states: numbers ? await readStates(table, numbers) : undefined }
    })
  }

  /** In the order given, without repeats. */
  get(numbers: readonly number[]) {
    return this.#read((table) => getByNumber(table, numbers))
  }

  count(filter: FilterNode): Promise<number> {
    return this.#read((table) => countMatches(table, filter))
  }

  async countPending(): Promise<number> {
    const query = { sql: `SELECT ${countPending(this.#table.table)}`, params: [] }
    return ((await this.#read(({ select }) => select(() => query)))[0] ?? 0) as number
  }

  async stateOf(number: number) {
    return (await this.#read((table) => readStates(table, [number]))).get(number)
  }

  async numbersOf(ids: readonly string[]): Promise<Map<string, number>> {
    const query = {
      sql: `SELECT json_array(id,rid) FROM ${this.#table.table} WHERE ${AMONG_IDS}`,
      params: [idList(ids)],
    }
    const rows = (await this.#read(({ select }) => select(() => query))) as string[]
    return new Map(rows.map(fromStoredText<[string, number]>))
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
      await this.#run([...this.#guard, ...edit.statements])
      return result
    })
  }

  /** Goes before sync puts documents, so that one whose removal was overruled comes back under its number. */
  restoreNumbers(ids: string): Statement[] {
    const { table } = this.#table
    const restore = `INSERT INTO ${table}(rid,id,doc)
      SELECT number,id,'{}' FROM ${notesTableOf(table)} n
      WHERE ${AMONG_IDS} AND NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=n.id)`
    return [...this.#guard, forgetRemovals(table, ids), statement(restore, ids)]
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

  // The rest take no turn, so that several can make one transaction. Call them inside `InternalStore.write`.

  /** It outlives the collection, to show that there was one. `InternalStore.read` is enough for this. */
  registration() {
    return readRegistration(this.#table)
  }

  /** Whether the store has a collection of this name, numbered or not. */
  async exists(): Promise<boolean> {
    return (await storedSpec(this.#table)) !== undefined
  }

  create(indexes: readonly IndexSpec[]): Promise<void> {
    return createTables(this.#table, { name: this.#table.name, indexes, search: [] }, this.#definition)
  }

  /** Fails as a write would if the collection has been redefined. */
  checkDefinition(): Promise<void> {
    return this.#run(this.#guard)
  }

  async drop(before: readonly Statement[]): Promise<void> {
    await this.#run(before)
    await dropTables(this.#table)
  }

  /** Fills a collection that has never held a document, and counts the rows. */
  import(rows: Iterable<ImportedRow>, lastNumber: number): Promise<number> {
    return importRows(this.#table, rows, lastNumber)
  }

  /** The store would read a collection that another tab has dropped as an empty one. */
  async #read<T>(work: (table: Table) => Promise<T>): Promise<T> {
    const { catalog, name } = this.#table
    const result = await read(this.#table, this.#queue, work)
    if (this.#guard.length === 0 || catalog.specs.some((spec) => spec.name === name)) return result
    throw new HaversackError('STORE_CLOSED', `Another tab has removed the collection ${quoted(name)}.`)
  }

  #write<T>(write: BlindWrite<T>): Promise<T> {
    const guard = this.#guard
    if (guard.length === 0) return this.#queue.write(write)
    const statements = [...guard, ...write.statements]
    return this.#queue.write({ statements, finish: (results) => write.finish(results.slice(guard.length)) })
  }

  async #run(statements: readonly Statement[]): Promise<void> {
    if (statements.length > 0) await this.#table.session.batch(statements)
  }
}
