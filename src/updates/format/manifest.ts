import { quoted } from '../../errors.ts'
import { isCount } from '../arguments.ts'
import { type Bundle, type BundleFile, checkFileCount, checkPath, INDEX } from '../bundle.ts'
import { hashOf } from '../bytes.ts'
import { invalidRelease } from '../errors.ts'
import { FORMAT, isHash, parseVersioned } from './json.ts'

/** The manifest of a built-in app, for hosts that cannot list a folder. It is no part of the bundle. */
export const MANIFEST_FILE = 'haversack.json'
export const LARGEST_MANIFEST = 16 * 2 ** 20

export const versionOf = (manifestHash: string): string => manifestHash.slice(0, 16)

/**
 * The same files always give the same text. So a built-in app has the version of the release made from its folder, and a
 * device can rebuild an old manifest to apply a delta to.
 */
export function manifestText(files: readonly BundleFile[]): string {
  const lines = files.map(({ path, size, hash }) => JSON.stringify([path, size, hash]))
  return `{"format":${FORMAT},"files":[\n${lines.join(',\n')}\n]}\n`
}

export async function bundleOf(files: readonly BundleFile[]): Promise<Bundle> {
  return { version: versionOf(await hashOf(manifestText(files))), files }
}

export function parseManifest(text: string, what = 'The manifest'): BundleFile[] {
  const { files: rows } = parseVersioned(text, what)
  if (!Array.isArray(rows)) throw invalidRelease(`${what} lists no files.`)
  checkFileCount(rows.length)
  let last = ''
  const files = rows.map((row: unknown) => {
    const [path, size, hash]: unknown[] = Array.isArray(row) ? row : []
    if (typeof path !== 'string' || !isCount(size) || !isHash(hash)) throw invalidRelease(`${what} has a bad entry.`)
    if (checkPath(path) <= last) throw invalidRelease(`${what} lists ${quoted(path)} twice or out of order.`)
    last = path
    return { path, size, hash }
  })
  if (!files.some(({ path }) => path === INDEX)) throw invalidRelease(`${what} lists no ${INDEX}.`)
  return files
}
