import { type Bytes, collect, utf8 } from '../../encoding.ts'
import type { BundleFile } from '../bundle.ts'
import { type Chunks, capped, hashOf, textOf } from '../bytes.ts'
import { applyDelta } from '../delta/apply.ts'
import { LARGEST_DELTA_FILE } from '../delta/tokens.ts'
import { damagedDownload } from '../errors.ts'
import type { Release } from '../format/channel.ts'
import { layout, packedLimit } from '../format/layout.ts'
import { manifestText, parseManifest, versionOf } from '../format/manifest.ts'
import { readPatch } from '../format/patch.ts'
import type { Plan, SourceContext, WantedFile } from '../source.ts'

interface Published {
  readonly root: string
  readonly app: string
  readonly release: Release
}

const attempt = <T>(work: () => Promise<T>): Promise<T | undefined> => work().catch(() => undefined)

/** Patches are not signed. Whatever comes of one is checked against a signed hash, and a bad one is passed over. */
export async function planRelease({ root, app, release }: Published, context: SourceContext): Promise<Plan> {
  const { http, codecs } = context
  const version = versionOf(release.manifest)
  const fetchFile = (hash: string, size: number) =>
    codecs.inflate(http.stream(root + layout.file(app, hash), packedLimit(size)))
  const unpack = (packed: Bytes, size: number) =>
    collect(capped(codecs.inflate([packed]), 2 * size + 1024, () => damagedDownload('A delta is too long.')))

  async function checkedManifest(chunks: Chunks = []): Promise<Bytes> {
    const mismatch = () => damagedDownload('The manifest does not match its signed hash.')
    const bytes = await collect(capped(chunks, release.size, mismatch))
    if ((await hashOf(bytes)) !== release.manifest) throw mismatch()
    return bytes
  }

  const [way] = release.patches
    .flatMap(([from, size]) => context.held.filter((old) => old.version === from).map((old) => ({ old, size })))
    .sort((a, b) => a.size - b.size)

  // An interrupted download left its manifest behind, and may have used up the patch.
  let manifest = await attempt(async () => checkedManifest(await context.read(release.manifest)))
  const patchIsSmaller =
    way && (!manifest || way.size < (await missingBytes(parseManifest(await textOf([manifest])), context)))
  const patch = patchIsSmaller
    ? await attempt(async () =>
        readPatch(await http.whole(root + layout.patch(app, way.old.version, version), way.size)),
      )
    : undefined
  if (way && patch) {
    const base = utf8(manifestText(way.old.files))
    manifest ??= await attempt(async () =>
      checkedManifest(applyDelta(base, await unpack(patch.manifest, release.size))),
    )
  }
  manifest ??= await checkedManifest(fetchFile(release.manifest, release.size))

  const files = parseManifest(await textOf([manifest]))
  const deltas = new Map(patch?.files.map((delta) => [files[delta.target]?.hash, delta]))
  const readBase = baseReader(context)
  const wanted = files.map(({ path, size, hash }): WantedFile => {
    const whole = { key: hash, path, size, hash, fetch: () => fetchFile(hash, size) }
    const delta = deltas.get(hash)
    const base = delta && way?.old.files[delta.base]
    if (!base || Math.max(base.size, size) > LARGEST_DELTA_FILE) return whole
    return {
      ...whole,
      async *rebuild() {
        yield* applyDelta(await readBase(base), await unpack(delta.packed, size))
      },
    }
  })
  return {
    files: wanted,
    note: { key: release.manifest, content: manifest },
    describe: () => ({ version, label: release.label, files }),
  }
}

async function missingBytes(files: readonly BundleFile[], context: SourceContext): Promise<number> {
  let bytes = 0
  for (const { hash, size } of files) if (!(await context.has(hash))) bytes += size
  return bytes
}

/** Reads each base into the same memory, since the collector is slow to free large buffers. */
function baseReader(context: SourceContext): (file: BundleFile) => Promise<Bytes> {
  let memory = new Uint8Array(0)
  return async ({ hash, size }) => {
    if (memory.length < size) memory = new Uint8Array(Math.max(size, Math.min(2 * size, LARGEST_DELTA_FILE)))
    let filled = 0
    for await (const chunk of (await context.read(hash)) ?? []) {
      memory.set(chunk, filled)
      filled += chunk.length
    }
    return memory.subarray(0, filled)
  }
}
