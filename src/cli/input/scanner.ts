import { InputError, type Position } from './position.ts'
import { ADVICE_LENGTH, adviceFor } from './syntax-advice.ts'

/** Thrown when the buffered text ends before the input does. The caller adds text and tries again. */
export const NEED_MORE = Symbol('need more text')

export type Closer = ']' | '}'

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y
const LONGEST_ESCAPE = 6
const [TAB, LF, CR, SPACE, QUOTE, BACKSLASH] = [9, 10, 13, 32, 34, 92]

/** Reads the tokens of strict JSON from a window on a longer text, and keeps count of the lines. */
export class Scanner {
  text = ''
  at = 0
  /** Whether `text` reaches the end of the input. */
  ended = false
  /** Whether the last string read held an escape. */
  escaped = false
  #line = 1
  #lineStart = 0

  get position(): Position {
    return { line: this.#line, column: this.at - this.#lineStart + 1 }
  }

  /** The position just after the buffered text. */
  get endPosition(): Position {
    const lines = this.text.slice(this.at).split(/\r\n?|\n/)
    const column = (lines.length === 1 ? this.position.column : 1) + (lines.at(-1) as string).length
    return { line: this.#line + lines.length - 1, column }
  }

  /** Returns a function that comes back here. It holds until the next `append`. */
  mark(): () => void {
    const [at, line, lineStart] = [this.at, this.#line, this.#lineStart]
    return () => {
      this.at = at
      this.#line = line
      this.#lineStart = lineStart
    }
  }

  /** Adds text, and lets go of what has been read. */
  append(pieces: readonly string[]): void {
    this.text = [this.text.slice(this.at), ...pieces].join('')
    this.#lineStart -= this.at
    this.at = 0
  }

  /** The next character after white space, or '' at the end of the input. */
  peek(): string {
    for (const { text } = this; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at)
      if (code === SPACE || code === TAB) continue
      if (code !== LF && code !== CR) return text[this.at] as string
      if (code === CR) this.#need(2)
      if (code === LF || text.charCodeAt(this.at + 1) !== LF) this.#line++
      this.#lineStart = this.at + 1
    }
    this.#need(1)
    return ''
  }

  /** Steps into the array or object that starts here. False when it is empty, and so already left. */
  enter(closer: Closer): boolean {
    this.at++
    if (this.peek() !== closer) return true
    this.at++
    return false
  }

  /** Steps over a comma, or out of the array or object. */
  another(closer: Closer): boolean {
    const next = this.peek()
    if (next !== ',' && next !== closer) this.expected(`a comma or ${closer}`)
    this.at++
    if (next === ',' && this.peek() === closer) this.fail(`JSON allows no comma before ${closer}.`)
    return next === ','
  }

  key(): string {
    if (this.peek() !== '"') this.expected('a key in double quotes')
    const key = this.string()
    if (this.peek() !== ':') this.expected('a colon')
    this.at++
    return key
  }

  string(): string {
    const start = this.at++
    this.escaped = false
    if (!this.skipString()) throw NEED_MORE
    return this.escaped ? JSON.parse(this.text.slice(start, this.at)) : this.text.slice(start + 1, this.at - 1)
  }

  /** Moves on through a string. False when the buffered text ends first; it can then be called again. */
  skipString(): boolean {
    const { text } = this
    for (;;) {
      let { at } = this
      let code = -1
      for (; at < text.length; at++) {
        code = text.charCodeAt(at)
        if (code === QUOTE || code === BACKSLASH || code < SPACE) break
      }
      this.at = at
      if (at === text.length) return this.ended ? this.expected('a closing quote') : false
      if (code === QUOTE) break
      if (code === LF || code === CR) this.fail('The line ends inside a string. Close it, or write the break as \\n.')
      if (code !== BACKSLASH) this.fail('A string holds a raw control character. Escape it, as in \\t.')
      if (!this.ended && at + LONGEST_ESCAPE > text.length) return false
      ESCAPE.lastIndex = at
      if (!ESCAPE.test(text)) this.fail('This is not a JSON escape. A backslash itself is written \\\\.')
      this.at = ESCAPE.lastIndex
      this.escaped = true
    }
    this.at++
    return true
  }

  /** `true`, `false`, `null`, or the text of a number. */
  word(): boolean | null | string {
    const first = this.peek()
    const constant = first === 't' ? true : first === 'f' ? false : first === 'n' ? null : undefined
    if (constant !== undefined) {
      if (!this.text.startsWith(String(constant), this.at)) this.expected('a JSON value')
      this.at += String(constant).length
      return constant
    }
    const start = this.at
    NUMBER.lastIndex = start
    if (!NUMBER.test(this.text)) this.expected('a JSON value')
    this.at = NUMBER.lastIndex
    // The window may end in the middle of the number, as late as after "e+".
    this.#need(3)
    return this.text.slice(start, this.at)
  }

  expected(what: string): never {
    this.#need(ADVICE_LENGTH)
    const ahead = this.text.slice(this.at, this.at + ADVICE_LENGTH)
    if (ahead === '') this.fail(`The input ends where ${what} should be. Is it cut short?`)
    this.fail(`Expected ${what}. ${adviceFor(ahead) ?? ''}`.trimEnd())
  }

  fail(problem: string): never {
    throw new InputError(this.position, problem)
  }

  #need(length: number): void {
    if (!this.ended && this.at + length > this.text.length) throw NEED_MORE
  }
}
