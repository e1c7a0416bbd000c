// `JSON.parse` of a large request would take seconds and gigabytes, during which nobody else is served. So a request is
// only scanned for its brackets, and each document in it is parsed by itself, a large one in pieces.

import { LIMITS } from '../../query/limits.ts'

/** Brackets, commas and strings, which is what the cost of parsing grows with. */
const MARKS_PER_PIECE = 10_000
/** The largest batch has 20,000 outside its documents. */
const MAX_ENVELOPE_MARKS = 50_000
/** Of a mutation, within the request and its list. */
const MUTATION_DEPTH = 3

export const TOO_LARGE = Symbol()

/** The text of a document in a request. It is not known to be JSON until its pieces have been parsed. */
export interface BodyText {
  readonly text: string
  /** Commas at which it can be cut, with the brackets that are open there. */
  readonly cuts: readonly { at: number; open: string }[]
  readonly isTooDeep: boolean
}

/** Gives a function to await between small steps of a long job. It lets other requests run every few milliseconds. */
export function timeSlices(): () => Promise<void> | undefined {
  let since = performance.now()
  return () => {
    if (performance.now() - since < 10) return undefined
    return new Promise(setImmediate).then(() => {
      since = performance.now()
    })
  }
}

/** Steps through the brackets, commas and strings of JSON text. */
class Scanner {
  readonly text: string
  readonly pause = timeSlices()
  readonly #marks = /["{}[\],]/g
  /** Of the present mark. */
  start = 0
  end = 0

  constructor(text: string) {
    this.text = text
  }

  /** Gives the first character of the next mark. */
  next(): string | undefined {
    const { text } = this
    this.#marks.lastIndex = this.end
    if (!this.#marks.test(text)) return undefined
    this.end = this.#marks.lastIndex
    this.start = this.end - 1
    const mark = text[this.start]
    for (let isOpen = mark === '"'; isOpen; ) {
      const quote = text.indexOf('"', this.end)
      if (quote < 0) throw new SyntaxError('A string does not end.')
      let backslashes = 0
      while (text[quote - backslashes - 1] === '\\') backslashes++
      isOpen = backslashes % 2 === 1
      this.end = quote + 1
    }
    return mark
  }
}

/** From the opening brace that the scanner is at, to its closing one. */
async function scanBody(scanner: Scanner): Promise<BodyText> {
  const { start } = scanner
  const open = ['{']
  const cuts: { at: number; open: string }[] = []
  let isTooDeep = false
  for (let depth = 1, marks = 1, cutAt = MARKS_PER_PIECE; depth > 0; marks++) {
    const mark = scanner.next()
    if (!mark) throw new SyntaxError('An object does not end.')
    if (mark === '{' || mark === '[') {
      isTooDeep ||= depth === LIMITS.depth
      if (!isTooDeep) open[depth] = mark
      depth++
    } else if (mark === '}' || mark === ']') depth--
    else if (mark === ',' && marks >= cutAt && !isTooDeep) {
      cuts.push({ at: scanner.start - start, open: open.slice(0, depth).join('') })
      cutAt = marks + MARKS_PER_PIECE
    }
    if (marks % MARKS_PER_PIECE === 0) await scanner.pause()
  }
  return { text: scanner.text.slice(start, scanner.end), cuts, isTooDeep }
}

/**
 * Parses a request, but for the `body` of each mutation: where that is an object, it becomes a `BodyText`. Gives
 * `TOO_LARGE` when there is more besides than any request has.
 */
export async function parseEnvelope(text: string): Promise<unknown> {
  const scanner = new Scanner(text)
  const bodies: BodyText[] = []
  let [envelope, copied, depth, marks, key] = ['', 0, 0, 0, '']
  for (let mark = scanner.next(); mark; mark = scanner.next()) {
    if (++marks > MAX_ENVELOPE_MARKS) return TOO_LARGE
    if (mark === '{' && depth === MUTATION_DEPTH && key && JSON.parse(key) === 'body') {
      envelope += `${text.slice(copied, scanner.start)}{"index":${bodies.length}}`
      bodies.push(await scanBody(scanner))
      copied = scanner.end
      await scanner.pause()
    } else if (mark === '{' || mark === '[') depth++
    else if (mark === '}' || mark === ']') depth--
    key = mark === '"' ? text.slice(scanner.start, scanner.end) : ''
  }
  const request = JSON.parse(envelope + text.slice(copied))
  for (const mutation of Array.isArray(request?.mutations) ? request.mutations : [])
    if (mutation?.body?.index !== undefined) mutation.body = bodies[mutation.body.index]
  return request
}

const reopened = (open: string) => `${open.replaceAll('{', '{"":')}0`
/** With one more member, since a comma straight after a bracket must stay an error. */
const closed = (open: string) =>
  (open.endsWith('{') ? ',"":0' : ',0') +
  Array.from(open, (mark) => (mark === '{' ? '}' : ']'))
    .reverse()
    .join('')

/** Each piece is a whole object, with its values at the depth that they had. All are JSON exactly when the text is. */
export function* piecesOf({ text, cuts }: BodyText): Generator<string> {
  let [from, before] = [0, '']
  for (const { at, open } of cuts) {
    yield before + text.slice(from, at) + closed(open)
    from = at
    before = reopened(open)
  }
  yield before + text.slice(from)
}
