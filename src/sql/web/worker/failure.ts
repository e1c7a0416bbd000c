import { HaversackError, messageOf } from '../../../errors.ts'
import type { Failure } from '../protocol.ts'

/** An error in a form that every browser can pass between threads. */
export function failureOf(error: unknown): Failure {
  if (error instanceof HaversackError) return { code: error.code, message: error.message }
  return { message: error instanceof DOMException ? `${error.name}: ${error.message}` : messageOf(error) }
}
