import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import { HTTPException } from 'hono/http-exception'
import { MAX_REQUEST_BYTES } from '../../sync/protocol.ts'

export function tooLarge(bytes: number): never {
  throw new HTTPException(413, { message: `A request takes at most ${bytes} bytes.` })
}

/** A request's body without its `Content-Encoding`. Inflating stops at the limit of a request. */
export async function inflate(body: ArrayBuffer, encoding = 'identity'): Promise<ArrayBuffer | Uint8Array> {
  if (/^identity$/i.test(encoding)) return body
  if (!/^gzip$/i.test(encoding))
    throw new HTTPException(415, { message: 'A request may be compressed only with gzip.' })
  return promisify(gunzip)(body, { maxOutputLength: MAX_REQUEST_BYTES }).catch((error) => {
    if (error.code === 'ERR_BUFFER_TOO_LARGE') tooLarge(MAX_REQUEST_BYTES)
    throw new HTTPException(400, { message: 'The request is malformed: it is not valid gzip.' })
  })
}
