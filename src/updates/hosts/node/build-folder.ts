import type { Stats } from 'node:fs'
import { lstat, readdir, readFile, realpath, stat } from 'node:fs/promises'
import { isAbsolute, join, relative, sep } from 'node:path'
import { HaversackError, messageOf, quoted } from '../../../errors.ts'
import { type Bundle, type BundleFile, checkFileCount, checkPath, INDEX } from '../../bundle.ts'
import { digestOf } from '../../bytes.ts'
import { invalidRelease } from '../../errors.ts'
import { bundleOf, MANIFEST_FILE } from '../../format/manifest.ts'
import { meteorBundleOf } from '../../meteor/build.ts'
import { nodeCodecs } from './codecs.ts'
import { readFileRange } from './storage.ts'

export interface Entry {
  readonly path: string
  readonly stats: Stats
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path)
  return way.split(sep)[0] !== '..' && !isAbsolute(way)
}

/** Such as `.env`, `.git` and `.DS_Store`, which are never meant for devices. */
const isHidden = (name: string) => name.startsWith('.') && name !== '.well-known'

/** Lists the files of a build, in the order of a manifest. */
export async function listFolder(folder: string): Promise<Entry[]> {
  const entries: Entry[] = []
  async function visit(prefix: string, names: string[]): Promise<void> {
    for (const name of names) {
      const path = prefix + name
      if (isHidden(name) || path === MANIFEST_FILE) continue
      const place = join(folder, checkPath(path))
      let stats = await lstat(place)
      if (stats.isSymbolicLink()) {
        const target = await realpath(place).catch(() => undefined)
        const loops = target && isInside(target, await realpath(join(folder, prefix)))
        if (!target || loops || !isInside(await realpath(folder), target)) {
          throw invalidRelease(`${quoted(path)} is a link that leads out of the folder, or in a circle. Use a copy.`)
        }
        stats = await stat(place)
      }
      if (stats.isDirectory()) await visit(`${path}/`, await readdir(place))
      else if (stats.isFile()) checkFileCount(entries.push({ path, stats }))
    }
  }
  const top = await readdir(folder).catch((cause) => {
    throw new HaversackError('INVALID_ARGUMENT', `The build folder cannot be read: ${messageOf(cause)}.`, { cause })
  })
  await visit('', top)
  return entries.sort((a, b) => (a.path < b.path ? -1 : 1))
}

export async function hashFiles(folder: string, entries: readonly Entry[]): Promise<BundleFile[]> {
  const files = []
  for (const { path } of entries)
    files.push({ path, ...(await digestOf(nodeCodecs, readFileRange(join(folder, path)))) })
  return files
}

/** Tells a Meteor build from a plain one. */
export async function bundleIn(folder: string, files: readonly BundleFile[]): Promise<Bundle> {
  const meteor = await meteorBundleOf(files, ({ path }) => readFile(join(folder, path), 'utf8'))
  if (meteor) return meteor
  if (files.some(({ path }) => path === INDEX)) return bundleOf(files)
  throw new HaversackError('INVALID_ARGUMENT', `${folder} has no ${INDEX}. Give the folder that your build writes.`)
}
