import { type Bytes, concat } from '../../../encoding.ts'
import { type BundleFile, isHtml } from '../../bundle.ts'
import { hashOf } from '../../bytes.ts'

type Span = readonly [start: number, length: number]

/** The search for a snippet hashes no more than this, and tries no more cuts. */
const MOST_BYTES = 2 ** 27
const MOST_TRIES = 4000

/** Where a host may have put `extra` bytes into a page, the usual places first. */
function* guesses(page: Bytes, extra: number): Generator<Span[]> {
  // One character for each byte, so that positions agree.
  const text = new TextDecoder('latin1').decode(page)
  const before = (pattern: RegExp) => [...text.matchAll(pattern)].map(({ index }) => index)
  const after = (pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match.index + match[0].length)
  const headEnds = before(/<\/head>/gi)
  const bodyEnds = [...before(/<\/(?:body|html)>/gi), text.length]
  for (const end of [...bodyEnds, ...headEnds]) yield [[end - extra, extra]]
  for (const start of after(/<(?:head|body)\b[^>]*>/gi)) yield [[start, extra]]
  const borders = [...new Set([...before(/</g), ...after(/[>\n]/g)])]
  // One snippet in the head and one in the body.
  for (const head of headEnds) {
    for (const length of borders.map((start) => head - start).filter((length) => length > 0 && length < extra)) {
      for (const end of bodyEnds) {
        yield [
          [head - length, length],
          [end - extra + length, extra - length],
        ]
      }
    }
  }
  for (const start of borders) yield [[start, extra]]
}

function without(page: Bytes, cuts: readonly Span[]): Bytes {
  const starts = [0, ...cuts.map(([start, length]) => start + length)]
  return concat(starts.map((start, at) => page.subarray(start, cuts[at]?.[0])))
}

/** Gives the bytes of a listed file from those that the site sent, less any snippet that its host added to a page. */
export async function originalOf(sent: Bytes, file: BundleFile): Promise<Bytes | undefined> {
  if (sent.length <= file.size || !isHtml(file)) return (await hashOf(sent)) === file.hash ? sent : undefined
  let tries = Math.min(MOST_TRIES, Math.max(8, MOST_BYTES / sent.length))
  for (const cuts of guesses(sent, sent.length - file.size)) {
    const original = without(sent, cuts)
    if (original.length === file.size && (await hashOf(original)) === file.hash) return original
    if (--tries <= 0) break
  }
  return undefined
}
