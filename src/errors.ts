import type { StandardSchemaV1 } from '@standard-schema/spec'

/** Stable names for what can go wrong. docs/errors.md explains each. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_DOCUMENT'
  | 'INVALID_FILTER'
  | 'INVALID_UPDATE'
  | 'LIMIT_EXCEEDED'
  | 'SCHEMA_VIOLATION'
  | 'DUPLICATE_ID'
  | 'UNIQUE_VIOLATION'
  | 'PASSWORD_REQUIRED'
  | 'WRONG_PASSWORD'
  | 'NOT_ENCRYPTED'
  | 'KEY_RECORD_MISSING'
  | 'KEY_RECORD_DAMAGED'
  | 'STORE_DAMAGED'
  | 'STORE_FILE_MISSING'
  | 'STORE_EXISTS'
  | 'STORE_LOCKED'
  | 'STORE_CLOSED'
  | 'BACKUP_DAMAGED'
  | 'NEWER_FORMAT'
  | 'NEWER_VERSION'
  | 'MIGRATION_FAILED'
  | 'TRANSACTION_BLOCKED'
  | 'TRANSACTION_CLOSED'
  | 'TRANSACTION_INTERRUPTED'
  | 'STORAGE_FULL'
  | 'STORAGE_FAILED'
  | 'UNSUPPORTED'
  | 'DOWNLOAD_FAILED'
  | 'DOWNLOAD_DAMAGED'
  | 'RELEASE_INVALID'
  | 'RELEASE_REFUSED'
  | 'PORT_UNAVAILABLE'
  | 'UPDATER_CLOSED'
  | 'OFFLINE'
  | 'UNAUTHORIZED'
  | 'FORBIDDEN'
  | 'SYNC_FAILED'
  | 'SYNC_PAUSED'
  | 'SYNC_STOPPED'

/** Every error of the library. Branch on `code`; the message is for people and may change. */
export class HaversackError extends Error {
  override readonly name = 'HaversackError'
  readonly code: ErrorCode
  /** What the schema objected to, with `SCHEMA_VIOLATION`. */
  declare readonly issues?: readonly StandardSchemaV1.Issue[]

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is HaversackError {
  return error instanceof HaversackError && codes.includes(error.code)
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message
  return typeof message === 'string' ? message : String(error)
}

/** Quotes a name for a message, cut short so that a huge one cannot flood a log. */
export function quoted(name: string): string {
  return JSON.stringify(name.length > 120 ? `${name.slice(0, 120)}…` : name)
}

/** `what` starts the sentence. */
export function newerFormat(what: string, format: unknown, known: number): HaversackError {
  return new HaversackError(
    'NEWER_FORMAT',
    `${what} has format ${format}, and this version of Haversack reads up to ${known}. Upgrade Haversack.`,
  )
}
