import type { Bytes } from '../../../encoding.ts'
import { HaversackError, quoted } from '../../../errors.ts'
import type { Bundle, BundleFile } from '../../bundle.ts'
import { hashOf, textOf } from '../../bytes.ts'
import { damagedDownload } from '../../failures.ts'
import { bundleOf, LARGEST_MANIFEST, MANIFEST_FILE, parseManifest } from '../../format/manifest.ts'
import { Http } from '../../http.ts'
import { encodedPath } from '../../serving/routes.ts'
import { DEFAULTS } from '../../settings.ts'

const newHttp = () => new Http({ ...DEFAULTS, retries: 2, signal: new AbortController().signal })

/** Reads the manifest of the built-in app. */
export async function describeBuiltIn(read: () => Promise<string>): Promise<Bundle> {
  try {
    return await bundleOf(parseManifest(await read(), MANIFEST_FILE))
  } catch (cause) {
    if (!(cause instanceof HaversackError)) throw cause
    throw new HaversackError(cause.code, `${cause.message} Run \`haversack prepare\` on the build folder.`, { cause })
  }
}

export function fetchBuiltIn(root: string): Promise<Bundle> {
  return describeBuiltIn(async () => textOf([await newHttp().whole(root + MANIFEST_FILE, LARGEST_MANIFEST)]))
}

export async function fetchBuiltInFile(root: string, { path, size, hash }: BundleFile): Promise<Bytes> {
  const bytes = await newHttp().whole(root + encodedPath(path), size + 2 ** 20)
  if ((await hashOf(bytes)) === hash) return bytes
  throw damagedDownload(
    `${quoted(path)} is not what ${MANIFEST_FILE} lists. Run \`haversack prepare\` last, and serve files unchanged.`,
  )
}
