import type { StoredPage } from './pull.ts'
import { documentText } from './records.ts'

const ROWS_PER_PART = 200

function* partsOf({ rows, ...rest }: StoredPage): Generator<string> {
  yield '{"changes":['
  for (let at = 0; at < rows.length; at += ROWS_PER_PART) {
    yield (at > 0 ? ',' : '') + rows.slice(at, at + ROWS_PER_PART).map(documentText)
  }
  yield `],${JSON.stringify(rest).slice(1)}`
}

/** A page as JSON. A long one is streamed, so that a part is compressed and sent while the next is put together. */
export function pageBody(page: StoredPage): string | ReadableStream<Uint8Array> {
  const parts = partsOf(page)
  if (page.rows.length <= ROWS_PER_PART) return [...parts].join('')
  // Synchronous, unlike `streamOf`, with which a first sync is measurably slower.
  const pull = (controller: ReadableStreamDefaultController<Uint8Array>) => {
    const { done, value } = parts.next()
    if (done) controller.close()
    else controller.enqueue(Buffer.from(value))
  }
  return new ReadableStream({ pull }, { highWaterMark: 2 })
}
