import { quoted } from '../../errors.ts'
import { type Json, type JsonObject, setOwn } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { formatPath } from '../../query/path.ts'
import { exactNumber } from './numbers.ts'
import { InputError, type Position } from './position.ts'
import type { Scanner } from './scanner.ts'

export interface ParseRules {
  /** Gives what stands for a number that a double would change, or refuses it. */
  inexact(text: string, refuse: (advice: string) => never): Json
  /** May replace an object whose first key starts with a `$` that is not written as an escape. */
  revive?(object: JsonObject, toNumber: (text: string) => Json): Json
}

/** Parses one value. Unlike `JSON.parse` it refuses what would be lost: a repeated key, or digits of a number. */
export class ValueParser {
  readonly #scanner: Scanner
  readonly #rules: ParseRules
  readonly #start: Position
  readonly #path: (string | number)[] = []
  /** Counts less than the stored text would. It stops a huge value before it fills the memory. */
  #allowance: number = LIMITS.documentBytes

  constructor(scanner: Scanner, rules: ParseRules) {
    this.#scanner = scanner
    this.#rules = rules
    this.#start = scanner.position
  }

  value(): Json {
    const scanner = this.#scanner
    if (--this.#allowance < 0) throw this.#tooLarge()
    const first = scanner.peek()
    if (first === '"') return this.#spend(scanner.string())
    if (first === '{' || first === '[') {
      // Extended JSON wraps a value in up to two more levels. The store applies the exact limit.
      if (this.#path.length >= LIMITS.depth + 2) scanner.fail(`This is nested more than ${LIMITS.depth} levels deep.`)
      return first === '{' ? this.#object() : this.#array()
    }
    const word = scanner.word()
    return typeof word === 'string' ? (exactNumber(word) ?? this.#inexact(word, this.#positionBefore(word))) : word
  }

  #array(): Json {
    const items: Json[] = []
    if (!this.#scanner.enter(']')) return items
    do {
      this.#path.push(items.length)
      items.push(this.value())
      this.#path.pop()
    } while (this.#scanner.another(']'))
    return items
  }

  #object(): Json {
    const scanner = this.#scanner
    const object: JsonObject = {}
    if (!scanner.enter('}')) return object
    const { position } = scanner
    let revivable: boolean | undefined
    do {
      const key = this.#spend(scanner.key())
      revivable ??= key.startsWith('$') && !scanner.escaped
      this.#path.push(key)
      if (Object.hasOwn(object, key)) scanner.fail(`The key ${this.#field()} appears twice in one object. Remove one.`)
      if (key === '__proto__') setOwn(object, key, this.value())
      else object[key] = this.value()
      this.#path.pop()
    } while (scanner.another('}'))
    if (!revivable || !this.#rules.revive) return object
    return this.#rules.revive(object, (text) => exactNumber(text) ?? this.#inexact(text, position))
  }

  #inexact(text: string, position: Position): Json {
    return this.#rules.inexact(text, (advice) => {
      throw new InputError(position, `The number in ${this.#field()} would change if stored as a double. ${advice}`)
    })
  }

  #positionBefore(word: string): Position {
    const { line, column } = this.#scanner.position
    return { line, column: column - word.length }
  }

  #spend(text: string): string {
    this.#allowance -= text.length + 1
    return text
  }

  #field(): string {
    return quoted(formatPath(this.#path.map(String)))
  }

  #tooLarge(): InputError {
    const array = this.#path.findIndex((key) => typeof key === 'number')
    return tooLarge(this.#start, array > 0 ? formatPath(this.#path.slice(0, array).map(String)) : undefined)
  }
}

export function tooLarge(position: Position, arrayPath?: string): InputError {
  const advice =
    arrayPath === undefined ? 'Split it up.' : `If it wraps the documents, add --path ${quoted(arrayPath)}.`
  return new InputError(position, `This value is larger than 16 MB, the limit for one document. ${advice}`)
}
