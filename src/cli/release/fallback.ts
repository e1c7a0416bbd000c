import { type Announcement, fallbackOf, offeredReleases, type Release } from '../../updates/format/channel.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { type Channel, type Head, historyOf } from './channel.ts'

/** As many versions as fit in a channel file. */
const MOST_NEWER = 500
const MOST_OLDER = 100

type Fallback = Pick<Announcement, 'fallback' | 'stable' | 'newer' | 'older'>

/** The last release that went to every device, and the versions that went to only some since. */
async function lastStable(channel: Channel, head: Head, isStable: (past: Announcement) => boolean) {
  const newer = new Set<string>()
  for await (const past of historyOf(channel, head)) {
    if (isStable(past)) return { stable: offeredReleases(past)[0], newer }
    newer.add(versionOf(past.release.manifest))
    // An announcement that has the list saves going further back, where the history may have been pruned.
    if (past.newer) return { stable: fallbackOf(past), newer: new Set([...newer, ...past.newer]) }
  }
  return { stable: fallbackOf(head.announcement), newer }
}

/** The versions that the channel has had, newest first, but for those that are `known`. */
async function olderThan(channel: Channel, head: Head, known: readonly string[]): Promise<string[]> {
  const older = new Set<string>()
  for await (const past of historyOf(channel, head)) {
    const offered = offeredReleases(past).map(({ manifest }) => versionOf(manifest))
    for (const version of [...offered, ...(past.newer ?? []), ...(past.older ?? [])]) {
      if (!known.includes(version)) older.add(version)
    }
    if (past.older || older.size >= MOST_OLDER) break
  }
  return [...older].slice(0, MOST_OLDER)
}

/** What the devices get that do not take `release`, because they are outside its share or because it is halted. */
export async function fallbackFor(channel: Channel, head: Head | undefined, release: Release, isStaged: boolean) {
  if (!head || (!isStaged && release.haltAbove === undefined)) return {}
  // A release is its own fallback only after a rollback to it, since what came before that was rolled back.
  const isStable = ({ rollout, restores, release: { manifest } }: Announcement) =>
    rollout === undefined &&
    !head.halted.includes(versionOf(manifest)) &&
    (manifest !== release.manifest || restores !== undefined)
  const { stable, newer } = await lastStable(channel, head, isStable)
  newer.delete(versionOf(release.manifest))
  if (!stable || newer.size > MOST_NEWER) return { newer: [] } satisfies Fallback
  // The first updaters take `fallback` whatever they run, so they see it only while nothing newer is out.
  const field = isStaged && newer.size === 0 ? 'fallback' : 'stable'
  const known = [versionOf(release.manifest), versionOf(stable.manifest), ...newer]
  const older = isStaged ? await olderThan(channel, head, known) : undefined
  return { [field]: stable, newer: [...newer], older } satisfies Fallback
}
