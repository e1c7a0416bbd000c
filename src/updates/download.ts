import { type Bytes, toHex } from '../encoding.ts'
import { HaversackError, hasCode, messageOf, quoted } from '../errors.ts'
import type { BundleStore, StoredFiles } from './bundle-store.ts'
import { type Chunks, type Codecs, type Digest, digestOf } from './bytes.ts'
import { damagedDownload } from './errors.ts'
import type { WantedFile } from './source.ts'
import type { DownloadProgress } from './types.ts'

const PARALLEL = 6
/** A progress event is sent for each file, and for each this many bytes. */
const PROGRESS_STEP = 256 * 1024

export interface DownloadJob {
  readonly files: readonly WantedFile[]
  readonly held: StoredFiles
  readonly bundleStore: BundleStore
  readonly codecs: Codecs
  readonly maxBytes: number
  /** Aborted at the first failure, which stops the other requests. */
  readonly control: AbortController
  report(progress: Omit<DownloadProgress, 'version'>): void
}

const tooLarge = (maxBytes: number) =>
  new HaversackError('LIMIT_EXCEEDED', `The release is larger than \`maxBytes\`, which is ${maxBytes}.`)
const sizeOf = (files: readonly { size?: number }[]) => files.reduce((sum, { size = 0 }) => sum + size, 0)

/** Stores every file that is not held already, and gives the digest of each by key. */
export async function download(job: DownloadJob): Promise<Map<string, Digest>> {
  const { bundleStore, codecs, maxBytes, control } = job
  if (sizeOf(job.files) > maxBytes) throw tooLarge(maxBytes)
  const stored = new Map<string, Digest>()
  const missing: WantedFile[] = []
  for (const file of new Map(job.files.map((file) => [file.key, file])).values()) {
    const digest = file.alwaysFetch ? undefined : await verifyHeld(file, job)
    if (digest) stored.set(file.key, digest)
    else missing.push(file)
  }

  const heldBytes = sizeOf([...stored.values()])
  const progress = { files: 0, totalFiles: missing.length, bytes: 0, totalBytes: sizeOf(missing) }
  let reported = 0
  const report = () => {
    reported = progress.bytes
    job.report({ ...progress, totalBytes: Math.max(progress.bytes, progress.totalBytes) })
  }

  async function save(file: WantedFile, content: Chunks): Promise<void> {
    const mismatch = () => damagedDownload(`${quoted(file.path)} does not match its hash.`)
    const hasher = codecs.createHash('SHA-256')
    let size = 0
    let hash = ''
    async function* verified(): AsyncGenerator<Bytes> {
      for await (const chunk of content) {
        if (control.signal.aborted) throw control.signal.reason
        size += chunk.length
        progress.bytes += chunk.length
        if (file.hash && size > (file.size ?? 0)) throw mismatch()
        if (heldBytes + progress.bytes > maxBytes) throw tooLarge(maxBytes)
        if (progress.bytes - reported >= PROGRESS_STEP) report()
        hasher.update(chunk)
        yield chunk
      }
      hash = toHex(await hasher.digest())
      if (file.hash && (hash !== file.hash || size !== file.size)) throw mismatch()
    }
    try {
      await bundleStore.store(file.key, withDownloadErrors(verified(), file))
    } catch (error) {
      progress.bytes -= size
      throw error
    }
    stored.set(file.key, { size, hash })
    progress.files++
    progress.totalBytes += size - (file.size ?? 0)
    report()
  }

  report()
  for (const file of missing) {
    if (!file.rebuild) continue
    await save(file, file.rebuild()).catch((error) => {
      if (!hasCode(error, 'DOWNLOAD_DAMAGED', 'NEWER_FORMAT')) throw error
    })
  }
  const queue = missing.filter(({ key }) => !stored.has(key)).reverse()
  const failures: unknown[] = []
  const work = async () => {
    try {
      for (let file = queue.pop(); file && failures.length === 0; file = queue.pop()) await save(file, file.fetch())
    } catch (error) {
      failures.push(error)
      control.abort(error)
    }
  }
  await Promise.all(Array.from({ length: PARALLEL }, work))
  if (failures.length > 0) throw failures[0]
  return stored
}

/** A file that is shared with another version is read again, so that damage to it is not handed on. */
async function verifyHeld(
  { key, hash }: WantedFile,
  { held, codecs, control }: DownloadJob,
): Promise<Digest | undefined> {
  if (control.signal.aborted) throw control.signal.reason
  try {
    const content = await held.read(key)
    const digest = content && (await digestOf(codecs, content))
    return digest?.hash === (hash ?? held.known(key)?.hash ?? digest?.hash) ? digest : undefined
  } catch {
    return undefined
  }
}

/** Without a code of its own, a fault in the content would pass for one of the storage. */
async function* withDownloadErrors(content: AsyncIterable<Bytes>, { path }: WantedFile): AsyncGenerator<Bytes> {
  try {
    yield* content
  } catch (error) {
    throw error instanceof HaversackError ? error : damagedDownload(`${quoted(path)}: ${messageOf(error)}`, error)
  }
}
