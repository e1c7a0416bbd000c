import { isPlainObject } from '../arguments.ts'
import { type ErrorCode, HaversackError, quoted } from '../errors.ts'
import { type Json, tagOf } from './json.ts'
import { LIMITS } from './limits.ts'
import { formatPath, type Path } from './path.ts'

/** What is being converted, for errors. Outside a filter, `undefined` leaves its key out. */
export type Subject = 'document' | 'filter' | 'update'

const CODES: Record<Subject, ErrorCode> = {
  document: 'INVALID_DOCUMENT',
  filter: 'INVALID_FILTER',
  update: 'INVALID_UPDATE',
}

/** Thrown from inside the walk. It gathers its path on the way out, so valid input pays nothing for one. */
class Refusal {
  readonly path: string[] = []
  readonly ancestors: object[] = []
  readonly problem: string
  constructor(problem: string) {
    this.problem = problem
  }
}

const TOO_DEEP = 'too deep'
const TOO_LARGE = 'too large'

/** Copies values of the caller's as JSON, against one allowance of size. */
export class JsonCopier {
  readonly #subject: Subject
  /** Counts less than the JSON text would, and stops a value that shares its parts before it fills the memory. */
  #allowance: number = LIMITS.documentBytes

  constructor(subject: Subject) {
    this.#subject = subject
  }

  /** A `Date` becomes its ISO string. Whatever JSON would change or drop is refused, with its path below `at`. */
  copy(value: unknown, at: Path = []): Json {
    try {
      return this.#copy(value, 1)
    } catch (error) {
      throw error instanceof Refusal ? this.#explain(error, at) : error
    }
  }

  #copy(value: unknown, depth: number): Json {
    this.#allowance -= typeof value === 'string' ? value.length + 2 : 1
    if (this.#allowance < 0) throw new Refusal(TOO_LARGE)
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value
      case 'number':
        if (!Number.isFinite(value)) throw new Refusal(String(value))
        return value === 0 ? 0 : value
      case 'object':
        if (value === null) return null
        if (Array.isArray(value) || isPlainObject(value)) return this.#copyMembers(value, depth)
        return dateText(value)
      case 'undefined':
        throw new Refusal('undefined')
      default:
        throw new Refusal(typeof value === 'bigint' ? 'a BigInt' : `a ${typeof value}`)
    }
  }

  #copyMembers(value: unknown[] | Record<string, unknown>, depth: number): Json {
    if (depth > LIMITS.depth) throw new Refusal(TOO_DEEP)
    let key: string | number = 0
    try {
      if (Array.isArray(value)) {
        this.#allowance -= value.length
        const items: Json[] = new Array(this.#allowance < 0 ? 0 : value.length)
        for (let index = 0; index < value.length; index++) {
          key = index
          items[index] = this.#copy(value[index], depth + 1)
        }
        return items
      }
      // Spreading defines `__proto__` as an own key, so the assignment below cannot reach the prototype.
      const object = { ...value }
      for (key of Object.keys(object)) {
        const member = object[key]
        if (member === undefined && this.#subject !== 'filter') delete object[key]
        else {
          this.#allowance -= key.length + '"":,'.length
          const copy = this.#copy(member, depth + 1)
          if (copy !== member || copy === 0) object[key] = copy
        }
      }
      return object as Json
    } catch (error) {
      if (error instanceof Refusal) {
        error.path.unshift(String(key))
        error.ancestors.unshift(value)
      }
      throw error
    }
  }

  #explain({ problem, path, ancestors }: Refusal, at: Path): HaversackError {
    const subject = this.#subject
    const place = (length = path.length) =>
      at.length + length === 0 ? 'its top' : quoted(formatPath([...at, ...path.slice(0, length)]))
    const loop = ancestors.findIndex((ancestor, index) => ancestors.indexOf(ancestor) < index)
    if (loop >= 0) {
      return new HaversackError(CODES[subject], `The ${subject} holds a cycle at ${place(loop)}. Refer to it by id.`)
    }
    if (problem === TOO_LARGE) return tooLarge(subject)
    if (problem === TOO_DEEP) {
      return new HaversackError(
        'LIMIT_EXCEEDED',
        `The ${subject} is nested more than ${LIMITS.depth} levels deep at ${place()}. Flatten it.`,
      )
    }
    return new HaversackError(
      CODES[subject],
      `The ${subject} holds ${problem} at ${place()}. Use a string, finite number, boolean, null, Date, array or plain object.`,
    )
  }
}

export function tooLarge(subject: Subject): HaversackError {
  return new HaversackError('LIMIT_EXCEEDED', `The ${subject} is larger than 16 MB as JSON. Split it up.`)
}

function dateText(value: object): string {
  if (tagOf(value) !== 'Date') throw new Refusal(`an instance of ${value.constructor?.name || tagOf(value)}`)
  if (Number.isNaN((value as Date).getTime())) throw new Refusal('an invalid Date')
  return (value as Date).toISOString()
}
