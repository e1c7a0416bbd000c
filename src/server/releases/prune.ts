import { systemClock } from '../../clock.ts'
import { hasCode } from '../../errors.ts'
import { type Announcement, type ChannelName, offeredReleases, type Release } from '../../updates/format/channel.ts'
import { layout } from '../../updates/format/layout.ts'
import { versionOf } from '../../updates/format/manifest.ts'
import { withAppLock } from './app-lock.ts'
import { announcementOf, channelsOf } from './channels.ts'
import { filesOf } from './published.ts'
import type { ReleaseStore } from './storage.ts'

export interface PruneOptions {
  /** How many releases each channel keeps, the present one included. */
  readonly keep: number
  readonly dryRun: boolean
}

export interface Pruned {
  readonly channels: number
  /** The releases that no channel has any more. */
  readonly versions: string[]
  readonly files: number
  readonly bytes: number
}

type Renew = () => Promise<void>

/** Parts the history of a channel, newest first, where it comes to one release too many. */
async function partHistory(store: ReleaseStore, name: ChannelName, keep: number, renew: Renew) {
  const head = await announcementOf(store, name)
  const old: Announcement[] = []
  if (!head) return { kept: [], old }
  const kept = offeredReleases(head)
  const newest = new Set([head.release.manifest])
  const sequences = (await store.list(`apps/${name.app}/history/${name.channel}`))
    .map((file) => Number(/^(\d+)\.txt$/.exec(file)?.[1]))
    .filter((sequence) => sequence < head.sequence)
  for (const sequence of sequences.sort((a, b) => b - a)) {
    const past = await announcementOf(store, name, sequence)
    if (past && newest.add(past.release.manifest).size <= keep) kept.push(past.release)
    else if (past) old.push({ ...past, sequence })
    await renew()
  }
  return { kept, old }
}

const distinct = (releases: Release[]) => [...new Map(releases.map((release) => [release.manifest, release])).values()]

const patchesOf = (app: string, { manifest, patches }: Release) =>
  patches.map(([from]) => layout.patch(app, from, versionOf(manifest)))

async function plan(store: ReleaseStore, app: string, keep: number, renew: Renew) {
  const channels = await channelsOf(store, app)
  const parts = []
  for (const name of channels) parts.push(await partHistory(store, name, keep, renew))
  const kept = parts.flatMap((part) => part.kept)
  const old = parts.flatMap((part) => part.old).reverse()

  // A kept release that cannot be read stops the prune, since there is no telling what it needs.
  const needed = new Set(kept.flatMap((release) => [layout.file(app, release.manifest), ...patchesOf(app, release)]))
  for (const release of distinct(kept)) {
    for (const { hash } of await filesOf(store, app, release)) needed.add(layout.file(app, hash))
    await renew()
  }

  const named = old.flatMap(offeredReleases)
  const gone = distinct(named).filter(({ manifest }) => !kept.some((release) => release.manifest === manifest))
  // What names a file goes after it, so that a prune which is cut short can be run again.
  const names = new Set(named.flatMap((release) => patchesOf(app, release)))
  const versions = []
  for (const release of gone) {
    const files = await filesOf(store, app, release).catch((error) =>
      hasCode(error, 'RELEASE_INVALID', 'DOWNLOAD_DAMAGED') ? undefined : Promise.reject(error),
    )
    for (const { hash } of files ?? []) names.add(layout.file(app, hash))
    if (files) versions.push(versionOf(release.manifest))
    await renew()
  }
  for (const { manifest } of gone) names.add(layout.file(app, manifest))
  for (const { channel, sequence } of old) names.add(layout.history(app, channel, sequence))
  return { channels: channels.length, versions, names: [...names].filter((name) => !needed.has(name)) }
}

/** Removes the old releases of all channels of an app, which share their files. */
export async function prune(
  store: ReleaseStore,
  app: string,
  { keep, dryRun }: PruneOptions,
  clock = systemClock,
): Promise<Pruned> {
  if ((await channelsOf(store, app)).length === 0) return { channels: 0, versions: [], files: 0, bytes: 0 }
  return withAppLock(store, app, clock, async (renew) => {
    const { channels, versions, names } = await plan(store, app, keep, renew)
    let [files, bytes] = [0, 0]
    for (const name of names) {
      const size = await store.size(name)
      await renew()
      if (size === undefined) continue
      if (!dryRun) await store.remove(name)
      files++
      bytes += size
    }
    return { channels, versions, files, bytes }
  })
}
