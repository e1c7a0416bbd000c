import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { type Bytes, utf8 } from '../../encoding.ts'
import { quoted } from '../../errors.ts'
import { LARGEST_FILE } from '../../server/releases/upload.ts'
import type { BundleFile } from '../../updates/bundle.ts'
import { type Chunks, type Digest, hashOf } from '../../updates/bytes.ts'
import { layout } from '../../updates/format/layout.ts'
import { LARGEST_MANIFEST, manifestText } from '../../updates/format/manifest.ts'
import { bundleIn, hashFiles, listFolder } from '../../updates/hosts/node/build-folder.ts'
import { readFileRange, statFile } from '../../updates/hosts/node/storage.ts'
import { APPLICATION, PROGRAM } from '../../updates/meteor/program.ts'
import { CliError } from '../errors.ts'
import type { Channel } from './channel.ts'
import { pack } from './pack.ts'

export interface Build {
  readonly folder: string
  readonly files: readonly BundleFile[]
}

/** Reads a build folder, and refuses what must not reach devices. Of Meteor's `www`, it takes the bundle inside. */
export async function readBuild(given: string): Promise<Build> {
  const folder = (await statFile(join(given, APPLICATION, PROGRAM))) ? join(given, APPLICATION) : given
  const entries = await listFolder(folder)
  for (const { path, stats } of entries) {
    if (stats.size > LARGEST_FILE) throw new CliError('badInput', `${quoted(path)} is over ${LARGEST_FILE} bytes.`)
    if (stats.size < 16_384 && /^\s*-----BEGIN [A-Z ]*PRIVATE KEY/.test(await readFile(join(folder, path), 'latin1'))) {
      throw new CliError('badInput', `${quoted(path)} is a private key. Move it out of the build folder.`)
    }
  }
  const files = await hashFiles(folder, entries)
  await bundleIn(folder, files)
  if (utf8(manifestText(files)).length <= LARGEST_MANIFEST) return { folder, files }
  throw new CliError('badInput', `The list of the files is over ${LARGEST_MANIFEST} bytes.`)
}

async function* unchanged(folder: string, { path, hash }: BundleFile): AsyncGenerator<Bytes> {
  const hasher = createHash('sha256')
  for await (const chunk of readFileRange(join(folder, path))) {
    hasher.update(chunk)
    yield chunk
  }
  if (hasher.digest('hex') !== hash)
    throw new CliError('failed', `${quoted(path)} changed while it was being published.`)
}

/** Stores the files that are not there yet, and the manifest. No channel names them so far. */
export async function upload({ storage, app }: Channel, { folder, files }: Build, tell: (done: number) => void) {
  async function store(hash: string, content: () => Chunks): Promise<boolean> {
    const name = layout.file(app, hash)
    const isNew = (await storage.size(name)) === undefined
    if (isNew) await storage.write(name, pack(content()))
    return isNew
  }
  let added = 0
  for (const [done, file] of files.entries()) {
    tell(done)
    if (await store(file.hash, () => unchanged(folder, file))) added++
  }
  const text = utf8(manifestText(files))
  const manifest: Digest = { hash: await hashOf(text), size: text.length }
  await store(manifest.hash, () => [text])
  return { manifest, added }
}
