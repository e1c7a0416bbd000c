// Starting over: after the server was restored from a backup, or has purged removals that this device has not seen.

import { fromStoredText, idList, toStoredString } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import { isRefusal } from '../../store/internal/index.ts'
import { MAX_BATCH, type ServerDocument } from '../protocol.ts'
import type { SyncedCollection } from './codec.ts'
import { noteVersions, rowOf, storeClean, syncStatesOf } from './documents.ts'
import type { Incoming } from './incoming.ts'
import { heldDocuments } from './issues.ts'
import { IN_LIST, type Progress, saveProgress } from './tables.ts'

export async function startOver(collection: SyncedCollection, { pass }: Progress, seen: string | null): Promise<void> {
  // Those that the server still has will come again.
  await collection.sql.run([statement("DELETE FROM hv_sync_issues WHERE tbl=? AND kind='held'", collection.key)])
  await saveProgress(collection, { cursor: null, seen, pass: pass + 1, mustPrune: 1 })
}

/** The next versions that this device holds, as `[id, version]`. */
export async function versionsAfter({ sql, key }: SyncedCollection, id: string): Promise<[string, string][]> {
  const select = `SELECT json_array(id,version) AS v
    FROM hv_sync_docs
    WHERE tbl=? AND id>? AND version IS NOT NULL
    ORDER BY id
    LIMIT ?`
  const rows = await sql.values(select, key, toStoredString(id), MAX_BATCH)
  return rows.map((row) => fromStoredText<[string, string]>(row as string))
}

/** The server no longer has these versions, so the documents become local changes again, if they can be sent. */
export async function markLost({ sql, log, key }: SyncedCollection, ids: readonly string[], canPush: boolean) {
  const mark = statement(`UPDATE hv_sync_docs SET lost=1 WHERE tbl=? AND id ${IN_LIST}`, key, idList(ids))
  await sql.run([log.notifying(mark), ...(canPush ? log.markUpdated(ids) : [])])
}

/** Held and deferred documents may be of the history that was lost. The held ones stay readable, as rejections. */
export async function dropUnapplied({ sql, key }: SyncedCollection): Promise<void> {
  await sql.run([
    statement("UPDATE hv_sync_issues SET kind='rejected' WHERE tbl=? AND kind='held'", key),
    statement('UPDATE hv_sync_outbox SET deferred=NULL WHERE tbl=?', key),
  ])
}

/**
 * A full pull has ended, and the server has no record of the documents that it did not bring. Deals with some of
 * those after `after`, and gives the id to go on from, if any.
 */
export async function prune(
  collection: SyncedCollection,
  incoming: Incoming,
  pass: number,
  after: string,
): Promise<string | undefined> {
  const select = `SELECT json_quote(id) AS v
    FROM hv_sync_docs
    WHERE tbl=? AND id>? AND pass<? AND version IS NOT NULL
    ORDER BY id
    LIMIT ?`
  const rows = await collection.sql.values(select, collection.key, toStoredString(after), pass, MAX_BATCH)
  const ids = rows.map((id) => fromStoredText<string>(id as string))
  await incoming.receive(ids.map((id) => ({ id, version: null, body: null })))
  return ids.at(-1)
}

/** Tries the held documents again, since what stood in their way may have gone. Gives the key to go on from, if any. */
export async function retryHeld(
  collection: SyncedCollection,
  pass: number,
  after: number,
): Promise<number | undefined> {
  const entries = await heldDocuments(collection, after, MAX_BATCH)
  const states = await syncStatesOf(
    collection,
    entries.map(([, { id }]) => id),
  )
  const documents = entries.flatMap(([, document], index) =>
    states[index]?.pending || states[index]?.sending ? [] : document,
  )
  const refusalOf = async ({ id, body, version }: ServerDocument) => {
    try {
      await storeClean(collection, [await rowOf(collection, id, body ?? {})], [])
      await collection.sql.run(noteVersions(collection, pass, [{ id, version }]))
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
  // Documents that swapped a unique value each wait for the other's old copy to go. So all old copies go, for now,
  // and those documents that still collide are left out of the next attempt.
  for (let colliding = await refusedAmong(documents); colliding.length > 1; ) {
    const attempt = colliding
    const undo = new Error('Some still collide.')
    await collection.sql
      .atomically(async () => {
        await storeClean(
          collection,
          [],
          attempt.map(({ id }) => id),
        )
        const refused = await refusedAmong(attempt)
        colliding = refused.length > 0 ? attempt.filter((document) => !refused.includes(document)) : []
        if (refused.length > 0) throw undo
      })
      .catch((error) => error === undo || Promise.reject(error))
  }
  return entries.length === MAX_BATCH ? entries.at(-1)?.[0] : undefined
}
