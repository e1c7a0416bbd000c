import { sha256 } from '../crypto/web-crypto.ts'
import { type Bytes, collect, toHex, utf8 } from '../encoding.ts'

export type Chunks = AsyncIterable<Bytes> | Iterable<Bytes>

export interface Hasher {
  update(chunk: Bytes): void
  digest(): Promise<Bytes>
}

/** What each platform does best with its own tools. */
export interface Codecs {
  createHash(algorithm: 'SHA-1' | 'SHA-256' | 'SHA-512'): Hasher
  /** Unpacks a zlib stream, no faster than the result is read. */
  inflate(chunks: Chunks): AsyncIterable<Bytes>
}

export async function textOf(chunks: Chunks): Promise<string> {
  return new TextDecoder().decode(await collect(chunks))
}

/** Stops reading as soon as there is more than `limit`. */
export async function* capped(chunks: Chunks, limit: number, tooLong: () => Error): AsyncGenerator<Bytes> {
  let size = 0
  for await (const chunk of chunks) {
    size += chunk.length
    if (size > limit) throw tooLong()
    yield chunk
  }
}

export interface Digest {
  readonly size: number
  /** SHA-256, in hex. */
  readonly hash: string
}

export async function digestOf(codecs: Codecs, chunks: Chunks): Promise<Digest> {
  const hasher = codecs.createHash('SHA-256')
  let size = 0
  for await (const chunk of chunks) {
    hasher.update(chunk)
    size += chunk.length
  }
  return { size, hash: toHex(await hasher.digest()) }
}

export async function hashOf(content: string | Bytes): Promise<string> {
  return toHex(await sha256(crypto, typeof content === 'string' ? utf8(content) : content))
}

/** Safari cannot iterate a stream. */
export async function* chunksOf(stream: ReadableStream<Bytes> | null): AsyncGenerator<Bytes> {
  if (!stream) return
  const reader = stream.getReader()
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value
  } finally {
    reader.cancel().catch(() => {})
  }
}

/** Reads nothing until the stream is read, so a stream that is dropped holds no file open. */
export function streamOf(chunks: Chunks): ReadableStream<Bytes> {
  const source = (async function* () {
    yield* chunks
  })()
  const pull = async (controller: ReadableStreamDefaultController<Bytes>) => {
    const next = await source.next()
    if (next.done) controller.close()
    else controller.enqueue(next.value)
  }
  return new ReadableStream({ pull, cancel: async () => void (await source.return()) }, { highWaterMark: 0 })
}
