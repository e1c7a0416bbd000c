// The thesis's calls never read the change log, so a removal that they logged would stay there for ever. A removal is
// therefore logged only as far as somebody may come to read it.

import type { Statement } from '../../../sql/driver.ts'
import type { InternalCollection, InternalStore } from '../../../store/internal/index.ts'

/** A table without rows. That it exists says that the app can reach the log, in this run or a later one. */
const MARK = 'hv_localdb_log_in_use'
const setMark = (store: InternalStore) => store.createTable(MARK, '(unused)')

const IDS_ONLY = { _id: '_id', localId: '_id', remoteId: 'remoteId' }

/** Removes the records of one open store. */
export class Removals {
  #isHandedOut = false
  /** The tables in which the removals that an earlier version logged have been cut down. */
  readonly #trimmed = new Set<string>()

  /** The app has the store, and so `pending()`. */
  noteHandedOut(store: InternalStore): void {
    if (this.#isHandedOut) return
    this.#isHandedOut = true
    // Not awaited, as the caller may hold a transaction or face a full disk. The next removal makes up for a failure.
    store.write({ statements: [setMark(store)], finish() {} }).catch(() => {})
  }

  /** Gives `write` back. If it fails, what it has cut down is whole again. */
  watchForRollback<T>(write: Promise<T>): Promise<T> {
    write.catch(() => this.#trimmed.clear())
    return write
  }

  /** Needs a transaction. */
  async remove(collection: InternalCollection, localId: string): Promise<boolean> {
    const { store, sql, log, remote, name } = collection
    const readers = [store.hasTableSql(MARK), remote.keepsBaseCopiesSql(), log.wasListedSql()]
    const [[isMarked, isSynced, wasListed] = []] = await sql.rows<number[]>(`SELECT json_array(${readers}) AS v`)
    const isListedByApp = wasListed && !isSynced
    const isLogged = Boolean(isSynced || wasListed || isMarked || this.#isHandedOut)
    const after: Statement[] = []
    // The log forgets that it was listed when the table is emptied, so the mark has to remember.
    if (!isMarked && (isListedByApp || this.#isHandedOut)) after.push(setMark(store))
    if (isLogged && !isSynced && !wasListed) after.push(log.trimRemovals(IDS_ONLY, localId))
    if (!isLogged && !this.#trimmed.has(name)) after.push(log.trimRemovals(IDS_ONLY))
    const removed = await sql.apply(collection.remove([localId], isLogged, 'remove'))
    if (after.length > 0) await sql.run(after)
    if (!isLogged) this.#trimmed.add(name)
    return removed
  }
}
