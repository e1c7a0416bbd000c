import type { Database } from '../storage/database.ts'
import { retentionTransaction } from '../storage/retention-schema.ts'
import { foldCommits } from './history.ts'
import { foldInserts } from './outcomes.ts'

const STEP = 1000

const DELETE_TOMBSTONES = `DELETE FROM hv_documents
  WHERE space=? AND collection=? AND key IN (
    SELECT key
    FROM hv_documents
    WHERE space=? AND collection=? AND removed_at<?
    LIMIT ?
  )
  RETURNING seq`

const RAISE_PURGE_MARK = `INSERT INTO hv_purges
  VALUES (?,?,?)
  ON CONFLICT(space,collection) DO UPDATE
  SET seq=excluded.seq
  WHERE excluded.seq>hv_purges.seq`

const DELETE_OUTCOMES = `DELETE FROM hv_outcomes
  WHERE (space,mutation) IN (
    SELECT space,mutation
    FROM hv_outcomes
    WHERE decided_at<?
    LIMIT ?
  )
  RETURNING decided_at`

/** Forgets the tombstones and outcomes from before a time, in short transactions. Any number of processes may run it. */
export async function purge(database: Database, before: number): Promise<void> {
  const old = 'SELECT space,collection FROM hv_documents WHERE removed_at<? LIMIT 1'
  for (;;) {
    const [next] = await database.query<{ space: string; collection: string }>(old, before)
    if (!next) break
    const names = [next.space, next.collection]
    await database.transaction(async ({ query }) => {
      // The lock that a push takes first, so that the two cannot wait for each other.
      await query('UPDATE hv_spaces SET seq=seq WHERE space=?', next.space)
      const purged = await query<{ seq: number }>(DELETE_TOMBSTONES, ...names, ...names, before, STEP)
      await query(RAISE_PURGE_MARK, ...names, Math.max(0, ...purged.map((row) => row.seq)))
    })
    await new Promise(setImmediate)
  }
  while ((await database.query(DELETE_OUTCOMES, before, STEP)).length > 0) await new Promise(setImmediate)
}

/** Puts what must be remembered for good of the commits and inserts from before a time in its short form. */
export async function fold(database: Database, before: number): Promise<void> {
  for (const step of [foldCommits, foldInserts])
    while ((await retentionTransaction(database, (query) => step(query, before, STEP))) > 0)
      await new Promise(setImmediate)
}
