import type { Clock } from '../../clock.ts'
import { type Announcement, offeredReleases } from '../../updates/format/channel.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import type { Report } from '../../updates/format/report.ts'
import { announcementOf, channelsOf } from '../releases/channels.ts'
import type { ReleaseStore } from '../releases/storage.ts'
import type { Database } from '../storage/database.ts'
import { forgetRelease, hourlyReports, releaseReports, trim } from './counts.ts'
import { halt, haltedIn, offeredIn, type RolloutName, resume } from './halts.ts'
import { record } from './record.ts'
import { lockedTransaction } from './schema.ts'

/** How far back in a channel's history a release may lie for its reports to count. */
const HISTORY_DEPTH = 100
const REPORTS_BETWEEN_TRIMS = 1000

export type Rollouts = Awaited<ReturnType<typeof openRollouts>>

/** What devices have reported of each release, and which releases are halted. `head` is what a channel offers now. */
export async function openRollouts(database: Database, store: ReleaseStore, clock: Clock) {
  const { query } = database
  const known = new Map<string, { sequence: number; versions: Set<string> }>()
  let untilTrim = 0

  async function versionsOn(head: Announcement): Promise<Set<string>> {
    const key = `${head.app}/${head.channel}`
    const cached = known.get(key)
    if (cached?.sequence === head.sequence) return cached.versions
    const releases = offeredReleases(head)
    for (let back = 1; back < Math.min(HISTORY_DEPTH, head.sequence); back++) {
      const past = await announcementOf(store, head, head.sequence - back).catch(() => undefined)
      if (past) releases.push(past.release)
    }
    const versions = new Set(releases.map(({ manifest }) => versionOf(manifest)))
    known.set(key, { sequence: head.sequence, versions })
    return versions
  }

  return {
    /** Reports of versions that the channel never offered are dropped. */
    async receive(head: Announcement, reports: readonly Report[]): Promise<void> {
      const versions = await versionsOn(head)
      const counted = reports.filter(({ version }) => versions.has(version))
      if (counted.length === 0) return
      await lockedTransaction(database, async (query) => {
        for (const { previous, ...report } of counted) {
          await record(query, head, previous && versions.has(previous) ? { ...report, previous } : report, clock.now())
        }
        untilTrim -= counted.length
        if (untilTrim > 0) return
        await trim(query)
        untilTrim = REPORTS_BETWEEN_TRIMS
      })
    },

    releases: (head: Announcement) => releaseReports(query, head),
    hours: (name: RolloutName) => hourlyReports(query, name),
    halted: (head: Announcement) => haltedIn(query, head),
    halt: (head: Announcement, version: string) =>
      lockedTransaction(database, (query) =>
        halt(query, { ...head, version }, { sequence: head.sequence, cause: 'request', time: clock.now() }),
      ),
    resume: (name: RolloutName) => lockedTransaction(database, (query) => resume(query, name)),

    /** Whether the release is offered only where it is halted. Channels share files, so one that is not still needs them. */
    async isWithheld(app: string, version: string): Promise<boolean> {
      const halts = 'SELECT 1 FROM hv_rollouts WHERE app=? AND version=? AND halted_at IS NOT NULL'
      if ((await query(halts, app, version)).length === 0) return false
      let withheld = false
      for (const name of await channelsOf(store, app)) {
        const head = await announcementOf(store, name)
        if (!head || !offeredIn(head, version)) continue
        if (!(await haltedIn(query, head)).includes(version)) return false
        withheld = true
      }
      return withheld
    },

    async forget(app: string, versions: readonly string[]): Promise<void> {
      known.clear()
      for (const version of versions) await lockedTransaction(database, (query) => forgetRelease(query, app, version))
    },
  }
}
