import { hasCode } from '../../../errors.ts'
import type { Bundle, BundleFile } from '../../bundle.ts'
import { hashOf } from '../../bytes.ts'
import type { Storage } from '../../host.ts'
import { readRecord, writeRecord } from '../../records.ts'
import { bundleIn, hashFiles, listFolder } from './build-folder.ts'

const HASHES = 'built-in'

interface Hashes {
  readonly stamp: string
  readonly files: BundleFile[]
}

/** Hashes the built-in app only when one of its files has been touched, so that a large one starts quickly. */
export async function readBuiltIn(folder: string, storage: Storage): Promise<Bundle> {
  const entries = await listFolder(folder)
  const times = entries.map(({ path, stats }) => [path, stats.size, stats.mtimeMs, stats.ctimeMs])
  const stamp = await hashOf(JSON.stringify([folder, times]))
  let known: Hashes | undefined
  try {
    known = await readRecord<Hashes>(storage, HASHES)
  } catch (error) {
    if (!hasCode(error, 'NEWER_FORMAT')) throw error
    return bundleIn(folder, await hashFiles(folder, entries))
  }
  if (known?.stamp === stamp) return bundleIn(folder, known.files)
  const files = await hashFiles(folder, entries)
  const bundle = await bundleIn(folder, files)
  // The app starts on a full disk too.
  await writeRecord(storage, HASHES, { stamp, files }).catch(() => {})
  return bundle
}
