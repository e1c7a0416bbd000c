// A default nginx takes 1 MB in a request, so a larger push travels in parts.

import { randomBytes } from '../crypto/web-crypto.ts'
import { toHex, utf8 } from '../encoding.ts'
import { HaversackError } from '../errors.ts'
import { PART_TEXT } from './protocol.ts'

const LARGEST_WHOLE = 1_000_000

type Post = (path: string, text: string, signal: AbortSignal) => Promise<unknown>

/** Gives a function that sends the text of a push. An upload that broke off goes on where it was. */
export function uploader(post: Post, takesParts: (signal: AbortSignal) => Promise<boolean>) {
  let unfinished: { text: string; id: string; index: number; at: number } | undefined

  return async (text: string, signal: AbortSignal): Promise<unknown> => {
    const isSmall = text.length <= LARGEST_WHOLE && utf8(text).length <= LARGEST_WHOLE
    if (isSmall || !(await takesParts(signal))) return post('push', text, signal)
    if (unfinished?.text !== text) unfinished = { text, id: toHex(randomBytes(crypto, 16)), index: 0, at: 0 }
    const upload = unfinished
    while (upload.at < text.length) {
      const { id, index, at } = upload
      // Half of a surrogate pair has no UTF-8 form.
      const end = at + PART_TEXT - ((text.codePointAt(at + PART_TEXT - 1) ?? 0) > 0xffff ? 1 : 0)
      await post('parts', JSON.stringify({ upload: id, index, text: text.slice(at, end) }), signal)
      Object.assign(upload, { index: index + 1, at: end })
    }
    const reply = await post('push', JSON.stringify({ upload: upload.id, parts: upload.index }), signal)
    unfinished = undefined
    if ((reply as { missing?: unknown } | null)?.missing)
      throw new HaversackError('SYNC_FAILED', 'The sync server no longer has the parts of a push. They are sent again.')
    return reply
  }
}
