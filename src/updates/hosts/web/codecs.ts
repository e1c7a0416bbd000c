import { subtleOf } from '../../../crypto/web-crypto.ts'
import { type Bytes, concat } from '../../../encoding.ts'
import { HaversackError } from '../../../errors.ts'
import { type Codecs, chunksOf, streamOf } from '../../bytes.ts'
import { damagedDownload } from '../../errors.ts'

/** A browser unpacks each piece whole, to up to a thousand times its size, before any limit can act. */
const PIECE = 16 * 1024

export const webCodecs: Codecs = {
  // WebCrypto cannot hash piece by piece.
  createHash(algorithm) {
    const parts: Bytes[] = []
    return {
      update: (chunk) => void parts.push(chunk),
      digest: async () => new Uint8Array(await subtleOf(crypto).digest(algorithm, concat(parts))),
    }
  },
  async *inflate(chunks) {
    if (typeof DecompressionStream === 'undefined') {
      throw new HaversackError(
        'UNSUPPORTED',
        'Updates need DecompressionStream: Safari 16.4, Chrome 80 or Firefox 113.',
      )
    }
    async function* pieces(): AsyncGenerator<Bytes> {
      for await (const chunk of chunks)
        for (let at = 0; at < chunk.length; at += PIECE) yield chunk.subarray(at, at + PIECE)
    }
    try {
      yield* chunksOf(streamOf(pieces()).pipeThrough(new DecompressionStream('deflate')))
    } catch (error) {
      throw error instanceof HaversackError ? error : damagedDownload('A file cannot be unpacked.', error)
    }
  },
}
