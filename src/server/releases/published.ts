import { type Bytes, collect } from '../../encoding.ts'
import type { BundleFile } from '../../updates/bundle.ts'
import { type Chunks, capped, type Digest, hashOf, textOf } from '../../updates/bytes.ts'
import { invalidRelease } from '../../updates/errors.ts'
import type { Release } from '../../updates/format/channel.ts'
import { layout } from '../../updates/format/layout.ts'
import { parseManifest } from '../../updates/format/manifest.ts'
import { nodeCodecs } from '../../updates/hosts/node/codecs.ts'
import type { ReleaseStorage } from './storage.ts'

export async function readText(storage: ReleaseStorage, name: string): Promise<string | undefined> {
  return (await storage.size(name)) === undefined ? undefined : textOf(storage.read(name))
}

export function unpacked(storage: ReleaseStorage, app: string, { hash, size }: Digest): Chunks {
  const tooLong = () => invalidRelease(`The published file ${hash} is longer than its manifest says.`)
  return capped(nodeCodecs.inflate(storage.read(layout.file(app, hash))), size, tooLong)
}

export async function readPublished(storage: ReleaseStorage, app: string, file: Digest): Promise<Bytes> {
  await requireFiles(storage, app, [file])
  const bytes = await collect(unpacked(storage, app, file))
  if ((await hashOf(bytes)) === file.hash) return bytes
  throw invalidRelease(`The published file ${file.hash} does not match its hash.`)
}

export async function filesOf(storage: ReleaseStorage, app: string, release: Release): Promise<BundleFile[]> {
  return parseManifest(
    await textOf([await readPublished(storage, app, { hash: release.manifest, size: release.size })]),
  )
}

export async function requireFiles(storage: ReleaseStorage, app: string, files: readonly Digest[]): Promise<void> {
  for (const { hash } of files) {
    const name = layout.file(app, hash)
    if ((await storage.size(name)) === undefined) throw invalidRelease(`The release needs ${name}, which is missing.`)
  }
}
