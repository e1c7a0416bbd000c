// Starting over: after the server was restored from a backup, or has purged removals that this device has not seen.

import { fromStoredText, toStoredString } from '../../query/stored-text.ts'
import type { Table } from '../../store/context.ts'
import { tuples, values } from '../../store/read/values.ts'
import { statement } from '../../store/session.ts'
import { logUpdates, notifying } from '../../store/write/change-log.ts'
import { MAX_BATCH, type ServerDocument } from '../protocol.ts'
import { isRefusal, noteVersions, rowOf, standingsOf, storeClean } from './documents.ts'
import type { Incoming } from './incoming.ts'
import { heldDocuments } from './issues.ts'
import { type Progress, saveProgress } from './tables.ts'

export async function startOver(target: Table, { pass }: Progress, seen: string | null): Promise<void> {
  // Those that the server still has will come again.
  await target.session.batch([statement("DELETE FROM hv_sync_issues WHERE tbl=? AND kind='held'", target.table)])
  await saveProgress(target, { cursor: null, seen, pass: pass + 1, sweep: 1 })
}

/** The next versions that this device holds, as `[id, version]` with the id as it is stored. */
export function versionsAfter(target: Table, storedId: string): Promise<[string, string][]> {
  const sql =
    'SELECT json_array(id,version) AS v FROM hv_sync_docs WHERE tbl=? AND id>? AND version IS NOT NULL ORDER BY id LIMIT ?'
  return tuples(target, sql, target.table, storedId, MAX_BATCH)
}

/** The server no longer has these versions, so the documents become local changes again, if they can be sent. */
export async function markLost(
  { session, table }: Table,
  lost: readonly [string, string][],
  canPush: boolean,
): Promise<void> {
  const ids = JSON.stringify(lost.map(([id]) => id))
  const sql = 'UPDATE hv_sync_docs SET lost=1 WHERE tbl=? AND id IN (SELECT value FROM json_each(?))'
  await session.batch([notifying(statement(sql, table, ids)), ...(canPush ? logUpdates(table, ids) : [])])
}

/** Held and deferred documents may be of the history that was lost. The held ones stay readable, as rejections. */
export async function dropUnapplied({ session, table }: Table): Promise<void> {
  await session.batch([
    statement("UPDATE hv_sync_issues SET kind='rejected' WHERE tbl=? AND kind='held'", table),
    statement('UPDATE hv_sync_outbox SET deferred=NULL WHERE tbl=?', table),
  ])
}

/**
 * A full pull has ended, and the server has no record of the documents that it did not bring. Deals with some of
 * those after `after`, and gives the id to go on from, if any.
 */
export async function sweep(
  target: Table,
  incoming: Incoming,
  pass: number,
  after: string,
): Promise<string | undefined> {
  const sql =
    'SELECT json_quote(id) AS v FROM hv_sync_docs WHERE tbl=? AND id>? AND pass<? AND version IS NOT NULL ORDER BY id LIMIT ?'
  const rows = await values(target, sql, target.table, toStoredString(after), pass, MAX_BATCH)
  const ids = rows.map((id) => fromStoredText<string>(id as string))
  await incoming.receive(ids.map((id) => ({ id, version: null, body: null })))
  return ids.at(-1)
}

/** Tries the held documents again, since what stood in their way may have gone. Gives the key to go on from, if any. */
export async function retryHeld(target: Table, pass: number, after: number): Promise<number | undefined> {
  const entries = await heldDocuments(target, after, MAX_BATCH)
  const standings = await standingsOf(
    target,
    entries.map(([, { id }]) => id),
  )
  const documents = entries.flatMap(([, document], index) =>
    standings[index]?.pending || standings[index]?.sending ? [] : document,
  )
  const refusalOf = async ({ id, body, version }: ServerDocument) => {
    try {
      await storeClean(target, [await rowOf(target, id, body ?? {})], [])
      await target.session.batch(noteVersions(target, pass, [{ id, version }]))
    } catch (error) {
      if (!isRefusal(error)) throw error
      return error.code
    }
  }
  const refusedAmong = async (some: readonly ServerDocument[]) => {
    const refused: ServerDocument[] = []
    for (const document of some) if ((await refusalOf(document)) === 'UNIQUE_VIOLATION') refused.push(document)
    return refused
  }
  // Documents that swapped a unique value each wait for the other's old copy to go. So all old copies go, on trial,
  // and those documents that still collide are left out of the next trial.
  for (let colliding = await refusedAmong(documents); colliding.length > 1; ) {
    const trial = colliding
    const undo = new Error('Some still collide.')
    await target.session
      .atomically(async () => {
        await storeClean(
          target,
          [],
          trial.map(({ id }) => id),
        )
        const refused = await refusedAmong(trial)
        colliding = refused.length > 0 ? trial.filter((document) => !refused.includes(document)) : []
        if (refused.length > 0) throw undo
      })
      .catch((error) => error === undo || Promise.reject(error))
  }
  return entries.length === MAX_BATCH ? entries.at(-1)?.[0] : undefined
}
