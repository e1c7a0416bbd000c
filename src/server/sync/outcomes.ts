// What became of each mutation, so that a retry gets the same answer. docs/file-format.md explains the tables.

import { createHash } from 'node:crypto'
import { inChunks, insertRows, placeholders, type Query } from '../storage/database.ts'
import { stored } from './records.ts'

/** An outcome without the current document, which is looked up whenever the outcome is sent. */
export type Decision =
  { status: 'applied'; version: string } | { status: 'conflict' } | { status: 'rejected'; reason: string }

/**
 * Added to the time of an applied insert, so that no purge by age takes it. A late retry of any other write is a
 * conflict, but that of an insert would look like a new document once the first has been removed.
 */
export const INSERT_TIME = 2 ** 52

const ARRIVED_LONG_AGO: Decision = {
  status: 'rejected',
  reason: 'The change arrived long ago, and the document may have been changed or removed since.',
}

/** 16 bits choose the row, and 66 more are kept in it. */
function fingerprintOf(storedSpace: string, mutationId: string): { bucket: number; text: string } {
  const hash = createHash('sha256').update(storedSpace).update(mutationId).digest()
  return { bucket: hash.readUInt16BE(), text: hash.toString('base64', 2).slice(0, 11) }
}

/** The decisions on those of the mutations that have had one, by id. */
export async function earlierDecisions(query: Query, space: string, ids: readonly string[]) {
  const rows = await inChunks(ids, (chunk) =>
    query<{ mutation: string; outcome: string }>(
      `SELECT mutation,outcome
      FROM hv_outcomes
      WHERE space=? AND mutation IN ${placeholders(chunk.length)}`,
      stored(space),
      ...chunk,
    ),
  )
  const decided = new Map<string | undefined, Decision>(rows.map((row) => [row.mutation, JSON.parse(row.outcome)]))
  // Second, so that an outcome which is being folded is found in one place or the other.
  const others = ids.flatMap((id) => (decided.has(id) ? [] : { id, ...fingerprintOf(stored(space), id) }))
  await inChunks(others, async (chunk) => {
    const buckets = await query<{ bucket: number; fingerprints: string }>(
      `SELECT bucket,fingerprints FROM hv_old_inserts WHERE bucket IN ${placeholders(chunk.length)}`,
      ...chunk.map(({ bucket }) => bucket),
    )
    const kept = new Map(buckets.map(({ bucket, fingerprints }) => [bucket, fingerprints]))
    for (const { id, bucket, text } of chunk) if (kept.get(bucket)?.includes(text)) decided.set(id, ARRIVED_LONG_AGO)
    return []
  })
  return decided
}

const TAKE_OLD_INSERTS = `DELETE FROM hv_outcomes
  WHERE (space,mutation) IN (
    SELECT space,mutation
    FROM hv_outcomes
    WHERE decided_at>=? AND decided_at<?
    LIMIT ?
  )
  RETURNING space,mutation`

const APPEND = `ON CONFLICT(bucket) DO UPDATE
  SET fingerprints=hv_old_inserts.fingerprints||excluded.fingerprints`

/** Replaces the outcomes of some inserts from before a time by fingerprints. Gives how many. Needs a transaction. */
export async function foldInserts(query: Query, before: number, limit: number): Promise<number> {
  const rows = await query<{ space: string; mutation: string }>(
    TAKE_OLD_INSERTS,
    INSERT_TIME,
    INSERT_TIME + before,
    limit,
  )
  const buckets = new Map<number, string>()
  for (const { space, mutation } of rows) {
    const { bucket, text } = fingerprintOf(space, mutation)
    buckets.set(bucket, (buckets.get(bucket) ?? '') + text)
  }
  await insertRows(query, 'hv_old_inserts', [...buckets], APPEND)
  return rows.length
}
