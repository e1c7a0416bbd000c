import { HaversackError, messageOf } from '../../../errors.ts'
import type { SerializedError } from '../protocol.ts'

/** An error in a form that every browser can pass between threads. */
export function serializeError(error: unknown): SerializedError {
  if (error instanceof HaversackError) return { code: error.code, message: error.message }
  return { message: error instanceof DOMException ? `${error.name}: ${error.message}` : messageOf(error) }
}
