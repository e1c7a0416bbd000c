import type { Database } from '../storage/database.ts'

const STEP = 1000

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
      const keys = 'SELECT key FROM hv_documents WHERE space=? AND collection=? AND removed_at<? LIMIT ?'
      const sql = `DELETE FROM hv_documents WHERE space=? AND collection=? AND key IN (${keys}) RETURNING seq`
      const purged = await query<{ seq: number }>(sql, ...names, ...names, before, STEP)
      const raise = 'ON CONFLICT(space,collection) DO UPDATE SET seq=excluded.seq WHERE excluded.seq>hv_purges.seq'
      await query(
        `INSERT INTO hv_purges VALUES (?,?,?) ${raise}`,
        ...names,
        Math.max(0, ...purged.map((row) => row.seq)),
      )
    })
    await new Promise(setImmediate)
  }
  const outcomes = 'SELECT space,mutation FROM hv_outcomes WHERE decided_at<? LIMIT ?'
  const forget = `DELETE FROM hv_outcomes WHERE (space,mutation) IN (${outcomes}) RETURNING decided_at`
  while ((await database.query(forget, before, STEP)).length > 0) await new Promise(setImmediate)
}
