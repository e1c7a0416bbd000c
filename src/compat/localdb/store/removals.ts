// The thesis's calls never read the change log, so a removal that they logged would stay there for ever. A removal is
// therefore logged only as far as somebody may come to read it.

import { toStoredString } from '../../../query/stored-text.ts'
import type { Statement } from '../../../sql/driver.ts'
import type { Context, Table } from '../../../store/context.ts'
import { tuples, values } from '../../../store/read/values.ts'
import { ddl } from '../../../store/schema/tables.ts'
import { statement } from '../../../store/session.ts'
import { perform, removeIds } from '../../../store/write/writes.ts'

/** A table without rows. That it exists says that the app can reach the log, in this run or a later one. */
const MARK = 'hv_localdb_log_in_use'
const setMark = () => ddl(`CREATE TABLE IF NOT EXISTS ${MARK}(unused)`)

const exists = (table: string) => `EXISTS(SELECT 1 FROM sqlite_master WHERE name='${table}')`

/** Cuts the logged removals of a table down to the ids of their records: all, or one. */
function keepIdsOnly({ table }: Table, localId?: string): Statement {
  const sql = `UPDATE hv_changes
    SET doc=json_object('_id',doc->'$._id','localId',doc->'$._id','remoteId',doc->'$.remoteId')
    WHERE tbl='${table}' AND op='remove'`
  if (localId !== undefined) return statement(`${sql} AND id=?`, toStoredString(localId))
  return statement(`${sql} AND EXISTS(SELECT 1 FROM json_each(doc) WHERE key NOT IN ('_id','localId','remoteId'))`)
}

/** Removes the records of one open store. */
export class Removals {
  #isHandedOut = false
  /** The tables in which the removals that an earlier version logged have been cut down. */
  readonly #trimmed = new Set<string>()

  /** The app has the store, and so `pending()`. */
  noteHandedOut({ queue }: Context): void {
    if (this.#isHandedOut) return
    this.#isHandedOut = true
    // Not awaited, as the caller may hold a transaction or face a full disk. The next removal makes up for a failure.
    const mark = async () => queue.write({ statements: [setMark()], finish() {} })
    mark().catch(() => {})
  }

  /** Needs a transaction. */
  async remove(target: Table, localId: string): Promise<boolean> {
    const { isMarked, isSynced, isListed } = await readersOf(target)
    const isLogged = isSynced || isListed || isMarked || this.#isHandedOut
    const after: Statement[] = []
    // `swept` goes back to 0 when a table is emptied, so the mark has to remember.
    if (!isMarked && (isListed || this.#isHandedOut)) after.push(setMark())
    if (isLogged && !isSynced && !isListed) after.push(keepIdsOnly(target, localId))
    if (!isLogged && !this.#trimmed.has(target.name)) after.push(keepIdsOnly(target))
    const removed = await perform(target, removeIds(target, [localId], isLogged, 'remove'))
    if (after.length > 0) await target.session.batch(after)
    if (!isLogged) this.#trimmed.add(target.name)
    return removed
  }
}

/** What the file shows of the readers of a table's log. Listing the changes is what moves `swept`. */
async function readersOf(target: Table) {
  const { table } = target
  const isSwept = `EXISTS(SELECT 1 FROM hv_collections WHERE tbl='${table}' AND swept>0)`
  const sql = `SELECT json_array(${exists(MARK)},${exists('hv_sync_collections')},${isSwept}) AS v`
  const [[marked, hasSynced, swept] = []] = await tuples<number[]>(target, sql)
  const bound = hasSynced ? await values(target, 'SELECT 1 AS v FROM hv_sync_collections WHERE tbl=?', table) : []
  const isSynced = bound.length > 0
  return { isMarked: marked === 1, isSynced, isListed: swept === 1 && !isSynced }
}
