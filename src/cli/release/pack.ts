import { constants, createDeflate } from 'node:zlib'
import { type Bytes, collect } from '../../encoding.ts'
import type { Chunks } from '../../updates/bytes.ts'
import { createDelta } from '../../updates/delta/create.ts'
import { through } from '../../updates/hosts/node/codecs.ts'

export const pack = (content: Chunks): AsyncIterable<Bytes> => through(content, createDeflate({ level: 9 }))

export async function packedDelta(base: Bytes, target: Bytes): Promise<Bytes> {
  const deflate = createDeflate({ level: 9 })
  for (const section of createDelta(base, target)) {
    deflate.write(section)
    // Ending the block gives the next section a code table of its own, which a short one does not repay.
    if (section.length > 64) deflate.flush(constants.Z_BLOCK)
  }
  return collect(deflate.end())
}
