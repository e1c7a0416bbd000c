import { type Announcement, fallbackOf, offeredReleases, type Release } from '../../updates/format/channel.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { type Channel, type Head, historyOf } from './channel.ts'

/** As many versions as fit in a channel file. */
const MOST_NEWER = 500

type Fallback = Pick<Announcement, 'fallback' | 'stable' | 'newer'>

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

/** What the devices get that do not take `release`, because they are outside its share or because it is halted. */
export async function fallbackFor(channel: Channel, head: Head | undefined, release: Release, isStaged: boolean) {
  if (!head || (!isStaged && release.haltAbove === undefined)) return {}
  const isStable = ({ rollout, release: { manifest } }: Announcement) =>
    rollout === undefined && !head.halted.includes(versionOf(manifest)) && (isStaged || manifest !== release.manifest)
  const { stable, newer } = await lastStable(channel, head, isStable)
  newer.delete(versionOf(release.manifest))
  if (!stable || newer.size > MOST_NEWER) return { newer: [] } satisfies Fallback
  // The first updaters take `fallback` whatever they run, so they see it only while nothing newer is out.
  const field = isStaged && newer.size === 0 ? 'fallback' : 'stable'
  return { [field]: stable, newer: [...newer] } satisfies Fallback
}
