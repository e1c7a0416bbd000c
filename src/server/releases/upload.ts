import { PassThrough } from 'node:stream'
import type { Bytes } from '../../encoding.ts'
import { HaversackError } from '../../errors.ts'
import { capped, digestOf } from '../../updates/bytes.ts'
import { invalidRelease } from '../../updates/errors.ts'
import { nodeCodecs } from '../../updates/hosts/node/codecs.ts'

export const LARGEST_FILE = 2 ** 30

/** Passes a packed file on, and throws before its end unless it unpacks to `hash`. So no name can be given wrong bytes. */
export async function* matchingHash(packed: AsyncIterable<Bytes>, hash: string): AsyncGenerator<Bytes> {
  const copy = new PassThrough().on('error', () => {})
  const tooLong = () => new HaversackError('LIMIT_EXCEEDED', `The file unpacks to over ${LARGEST_FILE} bytes.`)
  const digest = digestOf(nodeCodecs, capped(nodeCodecs.inflate(copy), LARGEST_FILE, tooLong))
  let failure: unknown
  let wake = () => {}
  let ended = false
  digest
    .catch((error) => (failure = error))
    .then(() => {
      ended = true
      wake()
    })
  try {
    for await (const chunk of packed) {
      if (ended) throw failure ?? invalidRelease('The upload goes on past the end of its content.')
      await new Promise<void>((resolve) => {
        wake = resolve
        copy.write(chunk, () => resolve())
      })
      yield chunk
    }
    copy.end()
    if ((await digest).hash !== hash) throw invalidRelease('The upload does not match the hash in its name.')
  } finally {
    copy.destroy()
  }
}
