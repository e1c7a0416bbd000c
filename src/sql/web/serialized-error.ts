import { type ErrorCode, HaversackError, messageOf } from '../../errors.ts'

/** An error in a form that every browser can pass between threads. Earlier releases know only `code` and `message`. */
export interface SerializedError {
  readonly code?: ErrorCode | undefined
  readonly message: string
  readonly name?: string
  readonly cause?: SerializedError | undefined
}

/** A chain of causes may be a loop. */
const MAX_CAUSES = 4

export function serializeError(error: unknown): SerializedError {
  if (!(error instanceof Error)) return { message: messageOf(error) }
  const serialized = withCauses(error, MAX_CAUSES)
  // Pages of earlier releases look for the name in the message.
  return error instanceof DOMException ? { ...serialized, message: `${error.name}: ${error.message}` } : serialized
}

/** Only names, codes and messages travel. Other members, and a cause that is no error, could hold a key or a document. */
function withCauses(error: Error, causesLeft: number): SerializedError {
  const { name, message, cause } = error
  return {
    code: error instanceof HaversackError ? error.code : undefined,
    name,
    // `JSON.parse` quotes the text that it refuses.
    message: error instanceof SyntaxError ? 'A text could not be parsed.' : message,
    cause: cause instanceof Error && causesLeft > 0 ? withCauses(cause, causesLeft - 1) : undefined,
  }
}

export function deserializeError({ code, name = 'Error', message, cause }: SerializedError): Error {
  const options = cause && { cause: deserializeError(cause) }
  return code ? new HaversackError(code, message, options) : Object.assign(new Error(message, options), { name })
}
