import { createHash } from 'node:crypto'
import { pipeline, Readable, type Transform } from 'node:stream'
import { createInflate } from 'node:zlib'
import type { Bytes } from '../../../encoding.ts'
import { HaversackError, messageOf } from '../../../errors.ts'
import type { Chunks, Codecs } from '../../bytes.ts'
import { damagedDownload } from '../../errors.ts'

/** A fault on either side reaches whoever reads the result. */
export function through(chunks: Chunks, transform: Transform): AsyncIterable<Bytes> {
  return pipeline(Readable.from(chunks, { objectMode: false }), transform, () => {})
}

export const nodeCodecs: Codecs = {
  createHash(algorithm) {
    const hash = createHash(algorithm.replace('-', ''))
    return { update: (chunk) => void hash.update(chunk), digest: async () => hash.digest() }
  },
  async *inflate(chunks) {
    try {
      yield* through(chunks, createInflate({ chunkSize: 1 << 16 }))
    } catch (error) {
      throw error instanceof HaversackError
        ? error
        : damagedDownload(`A file cannot be unpacked: ${messageOf(error)}.`, error)
    }
  },
}
