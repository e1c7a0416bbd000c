import { HaversackError, hasCode, messageOf } from '../../errors.ts'
import { isRedefinedError } from '../../store/internal/numbered.ts'
import { CODES, type CodeName, nameOfCode } from './codes.ts'
import type { JSONStoreError } from './types/promise.ts'

export const DEFAULT_USER = 'jsonstore'

/** Thrown inside the face. The call that it ends turns it into an error object. */
export class CodedError extends Error {
  readonly code: number
  readonly doc: unknown
  readonly res: unknown

  constructor(name: CodeName, { doc, res }: { doc?: unknown; res?: unknown } = {}) {
    super(name)
    this.code = CODES[name]
    this.doc = doc
    this.res = res
  }
}

/** For a failure whose code alone would leave the reader guessing. */
export const errorWithMessage = (name: CodeName, message: string): CodedError =>
  new CodedError(name, { res: { message } })

/** Gives any error a code: its own, one that JSONStore has for its cause, or `fallback`. */
export function toCodedError(error: unknown, fallback: CodeName = 'PERSISTENT_STORE_FAILURE'): CodedError {
  if (error instanceof CodedError) return error
  if (!(error instanceof HaversackError)) return errorWithMessage(fallback, messageOf(error))
  if (error.cause instanceof CodedError) return error.cause
  if (hasCode(error, 'STORE_CLOSED') || isRedefinedError(error)) return new CodedError('PERSISTENT_STORE_NOT_OPEN')
  const { code, message } = error as HaversackError
  const name = code === 'TRANSACTION_INTERRUPTED' ? 'TRANSACTION_FAILURE' : fallback
  return new CodedError(name, { res: { code, message } })
}

/** Where a call was made. The names are empty for a call on the whole store. */
export interface CallSite {
  readonly src: string
  readonly collection: string
  readonly username: string
}

export class ErrorObject implements JSONStoreError {
  readonly src: string
  readonly err: number
  readonly msg: string
  readonly col: string
  readonly usr: string
  readonly doc: unknown
  readonly res: unknown

  constructor({ src, collection, username }: CallSite, { code, doc, res }: CodedError) {
    this.src = src
    this.err = code
    this.msg = nameOfCode(code)
    this.col = collection
    this.usr = username || DEFAULT_USER
    this.doc = doc ?? {}
    this.res = res ?? {}
  }

  toString(): string {
    return JSON.stringify(this, null, ' ')
  }
}
