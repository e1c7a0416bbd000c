import type { Announcement } from '../../updates/format/channel.ts'
import { REPORT_EVENTS, type Report } from '../../updates/format/report.ts'
import type { Query } from '../storage/database.ts'
import { addCount } from './counts.ts'
import { isCrediblyAbove } from './failure-rate.ts'
import { halt, isLifted, keyOf, offeredIn, type RolloutName, resume, WHERE_ROLLOUT } from './halts.ts'
import { FAULTS } from './parse.ts'

interface Rollout {
  /** Rises each time that the release is resumed. */
  attempt: number
  tried: number
  failed: number
  halted_sequence: number | null
}

interface Device {
  /** A bit for each of `REPORT_EVENTS` that has been counted. */
  events: number
  /** The last attempts in whose failure rate the device counts. */
  tried_in: number | null
  failed_in: number | null
}

const NEW_DEVICE: Device = { events: 0, tried_in: null, failed_in: null }

async function rolloutOf(query: Query, name: RolloutName, head: Announcement): Promise<Rollout> {
  const [rollout] = await query<Rollout>(
    `SELECT attempt,tried,failed,halted_sequence FROM hv_rollouts ${WHERE_ROLLOUT}`,
    ...keyOf(name),
  )
  if (!rollout) await query('INSERT INTO hv_rollouts(app,version,channel) VALUES (?,?,?)', ...keyOf(name))
  else if (rollout.halted_sequence === null || !isLifted({ ...name, sequence: rollout.halted_sequence }, head))
    return rollout
  else await resume(query, name)
  return rolloutOf(query, name, head)
}

/** Counts a report that is no repeat, and halts a release that now fails too often. It needs a `lockedTransaction`. */
export async function record(query: Query, head: Announcement, report: Report, now: number): Promise<void> {
  const { id, version, event, reason, previous } = report
  const name = { app: head.app, channel: head.channel, version }
  const rollout = await rolloutOf(query, name, head)
  const [before = NEW_DEVICE] = await query<Device>(
    `SELECT events,tried_in,failed_in FROM hv_report_devices ${WHERE_ROLLOUT} AND id=?`,
    ...keyOf(name),
    id,
  )

  const bit = 1 << REPORT_EVENTS.indexOf(event)
  if (before === NEW_DEVICE) await addCount(query, name, now, 'seen')
  if (!(before.events & bit)) {
    await addCount(query, name, now, event, reason)
    if (previous) await addCount(query, { ...name, version: previous }, now, 'left')
  }

  const failed = FAULTS.includes(reason)
  const triedIn = failed || event === 'confirmed' ? rollout.attempt : before.tried_in
  const failedIn = failed ? rollout.attempt : before.failed_in
  await query(
    `INSERT INTO hv_report_devices
    VALUES (?,?,?,?,?,?,?,?)
    ON CONFLICT(app,version,channel,id) DO UPDATE
    SET events=excluded.events, tried_in=excluded.tried_in, failed_in=excluded.failed_in`,
    ...keyOf(name),
    id,
    now,
    before.events | bit,
    triedIn,
    failedIn,
  )

  if (triedIn !== before.tried_in) rollout.tried++
  if (failedIn !== before.failed_in) rollout.failed++
  await query(
    `UPDATE hv_rollouts SET tried=?, failed=? ${WHERE_ROLLOUT}`,
    rollout.tried,
    rollout.failed,
    ...keyOf(name),
  )
  const limit = offeredIn(head, version)?.haltAbove
  if (limit !== undefined && rollout.halted_sequence === null && isCrediblyAbove(limit, rollout)) {
    await halt(query, name, { sequence: head.sequence, cause: 'reports', time: now })
  }
}
