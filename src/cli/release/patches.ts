import { type Bytes, collect, utf8 } from '../../encoding.ts'
import { hasCode } from '../../errors.ts'
import { filesOf, readPublished } from '../../server/releases/published.ts'
import type { BundleFile } from '../../updates/bundle.ts'
import { LARGEST_DELTA_FILE } from '../../updates/delta/tokens.ts'
import { fallbackOf, type Release } from '../../updates/format/channel.ts'
import { layout } from '../../updates/format/layout.ts'
import { manifestText, versionOf } from '../../updates/format/manifest.ts'
import { type FileDelta, LARGEST_PATCH, writePatch } from '../../updates/format/patch.ts'
import { say } from '../output/print.ts'
import { type Head, historyOf, type SigningChannel } from './channel.ts'
import { pack, packedDelta } from './pack.ts'
import { baseFinder } from './similarity.ts'

/** About what the headers of one more request cost. A delta may be this much larger than the whole file. */
const REQUEST_COST = 400
const ENTRY_HEADER = 12

/** The releases that devices most likely run. */
async function recentReleases(channel: SigningChannel, head: Head | undefined, except: string): Promise<Release[]> {
  const found = new Map<string, Release>()
  // The fallbacks of earlier announcements are further down the history, unless they have been pruned.
  const fallback = head && fallbackOf(head.announcement)
  for await (const { release } of historyOf(channel, head)) {
    for (const old of [fallback, release]) if (old && old.manifest !== except) found.set(old.manifest, old)
    if (found.size >= channel.deltas) break
  }
  return [...found.values()].slice(0, channel.deltas)
}

/** Writes a patch from each recent release to the one with these files, which must be stored already. */
export async function writePatches(
  channel: SigningChannel,
  head: Head | undefined,
  manifestHash: string,
  files: readonly BundleFile[],
): Promise<Release['patches']> {
  const { storage, app } = channel
  const read = (file: BundleFile) => readPublished(storage, app, file)
  const findBase = baseFinder(read)
  const made = new Map<string, Bytes | undefined>()
  const newHashes = new Set(files.map(({ hash }) => hash))

  async function deltaOf(base: BundleFile, file: BundleFile): Promise<Bytes | undefined> {
    if (!made.has(base.hash + file.hash)) {
      const content = await read(file)
      const [delta, whole] = [await packedDelta(await read(base), content), await collect(pack([content]))]
      made.set(base.hash + file.hash, delta.length < 0.9 * whole.length + REQUEST_COST ? delta : undefined)
    }
    return made.get(base.hash + file.hash)
  }

  async function patchFrom(old: readonly BundleFile[]): Promise<Bytes> {
    const manifest = await packedDelta(utf8(manifestText(old)), utf8(manifestText(files)))
    const covered = new Set(old.map(({ hash }) => hash))
    const replaced = old.filter(({ hash, size }) => !newHashes.has(hash) && size <= LARGEST_DELTA_FILE)
    const deltas: FileDelta[] = []
    let room = LARGEST_PATCH - manifest.length - ENTRY_HEADER
    for (const [target, file] of files.entries()) {
      if (covered.has(file.hash) || file.size > LARGEST_DELTA_FILE) continue
      covered.add(file.hash)
      const base = await findBase(file, replaced)
      const packed = base && (await deltaOf(base, file))
      if (!base || !packed || packed.length + ENTRY_HEADER > room) continue
      room -= packed.length + ENTRY_HEADER
      deltas.push({ target, base: old.indexOf(base), packed })
    }
    return writePatch({ manifest, files: deltas })
  }

  const patches: [string, number][] = []
  for (const release of await recentReleases(channel, head, manifestHash)) {
    const from = versionOf(release.manifest)
    try {
      const patch = await patchFrom(await filesOf(storage, app, release))
      if (patch.length > LARGEST_PATCH) continue
      await storage.write(layout.patch(app, from, versionOf(manifestHash)), [patch])
      patches.push([from, patch.length])
    } catch (error) {
      // Damage to an old release must not hold up the one that replaces it.
      if (!hasCode(error, 'RELEASE_INVALID', 'DOWNLOAD_DAMAGED')) throw error
      say(`warning: There is no delta from ${from}. ${error.message}`)
    }
  }
  return patches
}
