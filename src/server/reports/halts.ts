import { type Announcement, type ChannelName, offeredReleases } from '../../updates/format/channel.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import type { Query } from '../storage/database.ts'

/** One release on one channel. */
export interface RolloutName extends ChannelName {
  readonly version: string
}

export interface Halt {
  readonly version: string
  readonly time: number
  /** The channel's number at that time. */
  readonly sequence: number
  readonly cause: 'reports' | 'request'
}

export const WHERE_ROLLOUT = 'WHERE app=? AND version=? AND channel=?'
export const keyOf = ({ app, version, channel }: RolloutName) => [app, version, channel]

/** The release of that version, if the channel offers it to anyone. */
export const offeredIn = (head: Announcement, version: string) =>
  offeredReleases(head).find(({ manifest }) => versionOf(manifest) === version)

export function haltsOn(query: Query, { app, channel }: ChannelName): Promise<Halt[]> {
  return query<Halt>(
    `SELECT version, halted_at AS time, halted_sequence AS sequence, halted_by AS cause
    FROM hv_rollouts
    WHERE app=? AND channel=? AND halted_at IS NOT NULL`,
    app,
    channel,
  )
}

/** Publishing a release again lifts its halt. Nothing is written then, since a publisher may go straight to the folder. */
export function isLifted({ version, sequence }: Pick<Halt, 'version' | 'sequence'>, head: Announcement): boolean {
  return (offeredIn(head, version)?.sequence ?? 0) > sequence
}

/** The versions that the channel names and that no device may take. */
export async function haltedIn(query: Query, head: Announcement): Promise<string[]> {
  const halts = await haltsOn(query, head)
  return halts.filter((halt) => offeredIn(head, halt.version) && !isLifted(halt, head)).map(({ version }) => version)
}

export async function halt(
  query: Query,
  name: RolloutName,
  { time, sequence, cause }: Omit<Halt, 'version'>,
): Promise<void> {
  await query(
    `INSERT INTO hv_rollouts(app,version,channel,halted_at,halted_sequence,halted_by)
    VALUES (?,?,?,?,?,?)
    ON CONFLICT(app,version,channel) DO UPDATE
    SET halted_at=excluded.halted_at, halted_sequence=excluded.halted_sequence, halted_by=excluded.halted_by`,
    ...keyOf(name),
    time,
    sequence,
    cause,
  )
}

/** The failure rate starts anew, or the next report would halt the release again. */
export async function resume(query: Query, name: RolloutName): Promise<void> {
  await query(
    `UPDATE hv_rollouts
    SET attempt=attempt+1, tried=0, failed=0, halted_at=NULL, halted_sequence=NULL, halted_by=NULL
    ${WHERE_ROLLOUT} AND halted_at IS NOT NULL`,
    ...keyOf(name),
  )
}
