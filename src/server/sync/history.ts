// Which commits a space has had, by which a restore is noticed. docs/file-format.md explains the tables.

import { randomBytes } from 'node:crypto'
import { inChunks, insertRows, placeholders, type Query } from '../storage/database.ts'
import { stored } from './records.ts'

/** A number, a run, and what is the commit's own. The first release's tokens are shorter, and name no run. */
const IN_RUN = /^([\da-f]{12})-([\da-f]{12})[\da-f]{8}$/

const tokenOf = (version: string) => version.slice(version.indexOf('-') + 1)
const runOf = (version: string) => IN_RUN.exec(version)?.[2]

/**
 * A run is a series of commits of which each was made while the space had the one before. So a space that has one of
 * them has all the earlier ones. `previous` is the version that this process made last, if the space still has it.
 */
export function newCommitToken(previous: string | undefined): string {
  return (runOf(previous ?? '') ?? randomBytes(6).toString('hex')) + randomBytes(4).toString('hex')
}

export async function recordCommit(query: Query, space: string, head: string, now: number): Promise<void> {
  await query('INSERT INTO hv_commits VALUES (?,?)', stored(space), tokenOf(head))
  await query('INSERT INTO hv_recent_commits VALUES (?,?,?)', now, stored(space), head)
}

/** Which of these versions were made by a commit that the space still has. */
export async function areKnown(query: Query, space: string, versions: readonly string[]): Promise<boolean[]> {
  const among = <Row>(select: string, values: string[]) =>
    inChunks([...new Set(values)], (chunk) =>
      query<Row>(`${select} IN ${placeholders(chunk.length)}`, stored(space), ...chunk),
    )
  const commits = await among<{ token: string }>(
    'SELECT token FROM hv_commits WHERE space=? AND token',
    versions.map(tokenOf),
  )
  const tokens = new Set(commits.map(({ token }) => token))
  // Second, so that a commit which is being folded is found in one place or the other.
  const runs = await among<{ run: string; seq: number }>(
    'SELECT run,seq FROM hv_runs WHERE space=? AND run',
    versions.flatMap((version) => (tokens.has(tokenOf(version)) ? [] : (runOf(version) ?? []))),
  )
  const ends = new Map<string | undefined, number>(runs.map(({ run, seq }) => [run, seq]))
  return versions.map(
    (version) => tokens.has(tokenOf(version)) || Number.parseInt(version, 16) <= (ends.get(runOf(version)) ?? -1),
  )
}

/** A space's latest commit keeps its row, which is all that a server of the first release looks at. */
const TAKE_OLD_COMMITS = `DELETE FROM hv_recent_commits
  WHERE (committed_at,space,head) IN (
    SELECT committed_at,space,head
    FROM hv_recent_commits c
    WHERE committed_at<? AND NOT EXISTS (SELECT 1 FROM hv_spaces s WHERE s.space=c.space AND s.head=c.head)
    LIMIT ?
  )
  RETURNING space,head`

const RAISE_RUN = `ON CONFLICT(space,run) DO UPDATE
  SET seq=excluded.seq
  WHERE excluded.seq>hv_runs.seq`

/** Replaces the rows of some commits from before a time by one for each run. Gives how many. Needs a transaction. */
export async function foldCommits(query: Query, before: number, limit: number): Promise<number> {
  const commits = await query<{ space: string; head: string }>(TAKE_OLD_COMMITS, before, limit)
  const runs = new Map<string, [string, string, number]>()
  const tokens = new Map<string, string[]>()
  for (const { space, head } of commits) {
    const run = runOf(head) as string
    runs.set(space + run, [space, run, Math.max(Number.parseInt(head, 16), runs.get(space + run)?.[2] ?? 0)])
    tokens.set(space, [...(tokens.get(space) ?? []), tokenOf(head)])
  }
  await insertRows(query, 'hv_runs', [...runs.values()], RAISE_RUN)
  for (const [space, some] of tokens)
    await query(`DELETE FROM hv_commits WHERE space=? AND token IN ${placeholders(some.length)}`, space, ...some)
  return commits.length
}
