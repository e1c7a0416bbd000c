import { extname } from 'node:path'
import type { Bytes } from '../../encoding.ts'
import type { BundleFile } from '../../updates/bundle.ts'
import { tokenEnd } from '../../updates/delta/tokens.ts'

const SKETCH = 256
/** Shorter words are what a minifier changes. */
const SHORTEST_WORD = 4

/** The words with the smallest hashes: a sample that two similar files draw alike. */
function sketchOf(bytes: Bytes): Set<number> {
  const hashes = new Set<number>()
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = tokenEnd(bytes, start, bytes.length)
    if (end - start < SHORTEST_WORD) continue
    let hash = 0
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ (bytes[at] as number), 0x9e3779b1)
    hashes.add(hash >>> 2)
  }
  return new Set(Int32Array.from(hashes).sort().subarray(0, SKETCH))
}

/** Makes the search for the old file that a new one most likely came from, whatever the bundler has called it. */
export function baseFinder(read: (file: BundleFile) => Promise<Bytes>) {
  const sketches = new Map<string, Set<number>>()
  async function sketch(file: BundleFile): Promise<Set<number>> {
    const known = sketches.get(file.hash) ?? sketchOf(await read(file))
    sketches.set(file.hash, known)
    return known
  }

  return async (file: BundleFile, candidates: readonly BundleFile[]): Promise<BundleFile | undefined> => {
    const sameType = candidates.filter(({ path }) => extname(path) === extname(file.path))
    const samePath = sameType.find(({ path }) => path === file.path)
    if (samePath || sameType.length <= 1) return samePath ?? sameType[0]
    const words = [...(await sketch(file))]
    let best: { candidate?: BundleFile; similarity: number } = { similarity: 0 }
    for (const candidate of sameType) {
      const other = await sketch(candidate)
      const shared = words.filter((word) => other.has(word)).length
      const similarity = shared / (words.length + other.size - shared)
      if (similarity > best.similarity) best = { candidate, similarity }
    }
    return best.candidate
  }
}
