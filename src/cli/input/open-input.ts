import { fstatSync } from 'node:fs'
import { open } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { CliError, isSystemError } from '../errors.ts'
import { unlessAborted } from '../interrupt.ts'

interface Watcher {
  readonly signal: AbortSignal
  onRead(): void
}

/** A file or standard input, as bytes. */
export interface Input {
  /** For messages. */
  readonly name: string
  /** Unknown for a pipe. */
  readonly size: number | undefined
  readonly bytesRead: number
  chunks(): AsyncGenerator<Uint8Array>
  /** From now on each read is reported, and one that waits on a silent pipe ends when `signal` aborts. */
  watch(watcher: Watcher): void
  close(): void
}

/** Fails at once for a file that cannot be read. `-` is standard input. */
export async function openInput(file: string): Promise<Input> {
  const handle = file === '-' ? undefined : await open(file).catch((error) => refuse(file, error))
  const name = handle ? file : 'standard input'
  const stats = fstatSync(handle?.fd ?? 0)
  if (stats.isDirectory()) {
    await handle?.close()
    throw new CliError('usage', `${name} is a directory. Name a file in it.`)
  }
  let stream: Readable | undefined = handle?.createReadStream()
  let watcher: Watcher | undefined
  const input = {
    name,
    size: stats.isFile() ? stats.size : undefined,
    bytesRead: 0,
    async *chunks() {
      stream ??= process.stdin
      const chunks: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]()
      for (;;) {
        const next = await (watcher ? unlessAborted(chunks.next(), watcher.signal) : chunks.next())
        if (next.done) return
        input.bytesRead += next.value.length
        watcher?.onRead()
        yield next.value
      }
    },
    watch(given: Watcher) {
      watcher = given
    },
    close: () => void stream?.destroy(),
  }
  return input
}

function refuse(file: string, cause: unknown): never {
  if (!isSystemError(cause) || cause.code !== 'ENOENT') throw cause
  throw new CliError('notFound', `There is no file ${file}. To read standard input, give - as the file.`, { cause })
}
