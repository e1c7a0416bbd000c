import type { Announcement } from '../../updates/format/channel.ts'
import type { Report } from '../../updates/format/report.ts'
import type { Query } from '../storage/database.ts'
import { type Halt, haltsOn, isLifted, type RolloutName } from './halts.ts'

const HOUR = 3_600_000
/** Of each of the two tables that reports fill. */
const MOST_ROWS = 200_000

/** 'seen' is a device's first report of a release, and 'left' its confirmation of another. */
type Counted = Report['event'] | 'seen' | 'left'

const TOTALS = {
  seen: 'devices',
  downloaded: 'downloads',
  confirmed: 'confirmations',
  'rolled-back': 'rollbacks',
  left: 'left',
} as const

/** Numbers of devices. */
export interface Totals extends Record<(typeof TOTALS)[Counted], number> {
  /** The rollbacks, by reason. */
  reasons: Record<string, number>
}

export interface ReleaseReport extends Totals {
  readonly version: string
  halted?: { time: string; cause: Halt['cause'] }
}

interface Count {
  readonly event: Counted
  readonly reason: string
  readonly devices: number
}

export const noTotals = (): Totals => ({
  devices: 0,
  downloads: 0,
  confirmations: 0,
  rollbacks: 0,
  left: 0,
  reasons: {},
})

function totalsBy<Row extends Count, Key>(rows: Row[], keyOf: (row: Row) => Key): Map<Key, Totals> {
  const groups = new Map<Key, Totals>()
  for (const row of rows) {
    const totals = groups.get(keyOf(row)) ?? noTotals()
    totals[TOTALS[row.event]] += row.devices
    if (row.reason) totals.reasons[row.reason] = row.devices
    groups.set(keyOf(row), totals)
  }
  return groups
}

export async function addCount(
  query: Query,
  name: RolloutName,
  now: number,
  event: Counted,
  reason = '',
): Promise<void> {
  await query(
    `INSERT INTO hv_report_counts
    VALUES (?,?,?,?,?,?,1)
    ON CONFLICT(app,channel,version,time,event,reason) DO UPDATE
    SET devices=hv_report_counts.devices+1`,
    name.app,
    name.channel,
    name.version,
    Math.floor(now / HOUR) * HOUR,
    event,
    reason,
  )
}

/** Each release of a channel that has been reported on or halted. */
export async function releaseReports(query: Query, head: Announcement): Promise<ReleaseReport[]> {
  const rows = await query<Count & { version: string }>(
    `SELECT version, event, reason, CAST(SUM(devices) AS BIGINT) AS devices
    FROM hv_report_counts
    WHERE app=? AND channel=?
    GROUP BY version, event, reason`,
    head.app,
    head.channel,
  )
  const releases: Map<string, Omit<ReleaseReport, 'version'>> = totalsBy(rows, (row) => row.version)
  for (const halt of await haltsOn(query, head)) {
    const halted = { time: new Date(halt.time).toJSON(), cause: halt.cause }
    if (!isLifted(halt, head)) releases.set(halt.version, { ...(releases.get(halt.version) ?? noTotals()), halted })
  }
  return [...releases].map(([version, totals]) => ({ version, ...totals }))
}

/** What arrived for one release in each hour, oldest first. */
export async function hourlyReports(query: Query, name: RolloutName): Promise<(Totals & { hour: string })[]> {
  const rows = await query<Count & { time: number }>(
    `SELECT time, event, reason, devices
    FROM hv_report_counts
    WHERE app=? AND channel=? AND version=?
    ORDER BY time`,
    name.app,
    name.channel,
    name.version,
  )
  return [...totalsBy(rows, (row) => row.time)].map(([time, totals]) => ({ hour: new Date(time).toJSON(), ...totals }))
}

/** Drops the oldest rows past the limit. Counting goes on, so that a flood cannot blind the server to later releases. */
export async function trim(query: Query): Promise<void> {
  for (const table of ['hv_report_devices', 'hv_report_counts']) {
    await query(
      `DELETE FROM ${table}
      WHERE time<=(SELECT time FROM ${table} ORDER BY time DESC LIMIT 1 OFFSET ${MOST_ROWS})`,
    )
  }
}

export async function forgetRelease(query: Query, app: string, version: string): Promise<void> {
  for (const table of ['hv_rollouts', 'hv_report_devices', 'hv_report_counts']) {
    await query(`DELETE FROM ${table} WHERE app=? AND version=?`, app, version)
  }
}
