import type { Json } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { UndecodableBytes } from './decode.ts'
import { type ParseRules, tooLarge, ValueParser } from './parse-value.ts'
import { InputError, type Position } from './position.ts'
import { NEED_MORE, Scanner } from './scanner.ts'

/** Escapes can make the text of a document six times its stored size. */
const LONGEST_VALUE = 6 * LIMITS.documentBytes
const PREVIEW_LENGTH = 1 << 20
const DEEPEST_SKIP = 1000
/** Byte-order marks left by joining files, the separator of JSON text sequences, and the DOS end-of-file mark. */
const BETWEEN_VALUES = new Set(['\ufeff', '\x1e', '\x1a'])

/**
 * Walks a stream of JSON, holding no more of it than one value that is read whole. `values`, `items` and `members`
 * stop before each value, and the caller then reads, skips or walks into it.
 */
export class JsonCursor {
  readonly #scanner = new Scanner()
  readonly #source: AsyncIterator<string>

  constructor(text: AsyncIterable<string>) {
    this.#source = text[Symbol.asyncIterator]()
  }

  get position(): Position {
    return this.#scanner.position
  }

  fail(problem: string): never {
    return this.#scanner.fail(problem)
  }

  /** Yields the first character of each value at the top of the input. */
  async *values(): AsyncGenerator<string> {
    for (let first = await this.nextValue(); first !== ''; first = await this.nextValue()) yield first
  }

  /** Moves to the next value at the top of the input, and gives its first character or ''. */
  async nextValue(): Promise<string> {
    while (BETWEEN_VALUES.has(await this.peek())) this.#scanner.at++
    return this.peek()
  }

  /** Yields the positions of the array that starts here. */
  async *items(): AsyncGenerator<number> {
    let more = await this.#attempt((scanner) => scanner.enter(']'))
    for (let index = 0; more; index++) {
      yield index
      more = await this.#attempt((scanner) => scanner.another(']'))
    }
  }

  /** Yields the keys of the object that starts here. */
  async *members(): AsyncGenerator<string> {
    let more = await this.#attempt((scanner) => scanner.enter('}'))
    while (more) {
      const key = await this.#attempt((scanner) => scanner.key())
      await this.peek()
      yield key
      more = await this.#attempt((scanner) => scanner.another('}'))
    }
  }

  async peek(): Promise<string> {
    for (;;) {
      try {
        return this.#scanner.peek()
      } catch (error) {
        if (error !== NEED_MORE) throw error
      }
      await this.#fill()
    }
  }

  read(rules: ParseRules): Promise<Json> {
    return this.#attempt((scanner) => new ValueParser(scanner, rules).value())
  }

  /** Checks the syntax of a value of any size, and keeps none of it. */
  async skip(depth = 0): Promise<void> {
    const first = await this.peek()
    if (this.#tryBuffered((scanner) => skipValue(scanner, depth)) !== NEED_MORE) return
    if (first === '[') for await (const _ of this.items()) await this.skip(depth + 1)
    else if (first === '{') for await (const _ of this.members()) await this.skip(depth + 1)
    else if (first !== '"') await this.#attempt((scanner) => scanner.word())
    else for (this.#scanner.at++; !this.#scanner.skipString(); ) await this.#fill()
  }

  /** The keys near the start of the object here, each with the first character of its value. It does not move on. */
  async preview(): Promise<Map<string, string>> {
    await this.#fill(PREVIEW_LENGTH)
    const keys = new Map<string, string>()
    const back = this.#scanner.mark()
    this.#tryBuffered((scanner) => {
      for (let more = scanner.enter('}'); more; more = scanner.another('}')) {
        keys.set(scanner.key(), scanner.peek())
        skipValue(scanner, 0)
      }
    })
    back()
    return keys
  }

  async #attempt<T>(step: (scanner: Scanner) => T): Promise<T> {
    for (;;) {
      const result = this.#tryBuffered(step)
      if (result !== NEED_MORE) return result
      const held = this.#scanner.text.length - this.#scanner.at
      if (held > LONGEST_VALUE) throw tooLarge(this.position)
      // Doubling keeps the repeated work on a long value in proportion to its length.
      await this.#fill(Math.min(held, LONGEST_VALUE - held))
    }
  }

  #tryBuffered<T>(step: (scanner: Scanner) => T): T | typeof NEED_MORE {
    const back = this.#scanner.mark()
    try {
      return step(this.#scanner)
    } catch (error) {
      if (error !== NEED_MORE) throw error
      back()
      return NEED_MORE
    }
  }

  async #fill(atLeast = 0): Promise<void> {
    const scanner = this.#scanner
    const pieces: string[] = []
    try {
      for (let added = 0; added <= atLeast && !scanner.ended; ) {
        const next = await this.#source.next()
        if (next.done) scanner.ended = true
        else {
          pieces.push(next.value)
          added += next.value.length
        }
      }
    } catch (error) {
      if (!(error instanceof UndecodableBytes)) throw error
      scanner.append(pieces)
      throw new InputError(scanner.endPosition, error.message)
    }
    scanner.append(pieces)
  }
}

function skipValue(scanner: Scanner, depth: number): void {
  const first = scanner.peek()
  if (first === '"') scanner.string()
  else if (first !== '[' && first !== '{') scanner.word()
  else {
    if (depth >= DEEPEST_SKIP) scanner.fail(`This is nested more than ${DEEPEST_SKIP} levels deep.`)
    const closer = first === '[' ? ']' : '}'
    for (let more = scanner.enter(closer); more; more = scanner.another(closer)) {
      if (first === '{') scanner.key()
      skipValue(scanner, depth + 1)
    }
  }
}
