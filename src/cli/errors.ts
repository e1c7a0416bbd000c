import { type ErrorCode, HaversackError } from '../errors.ts'

/** The exit codes. The help text and docs/cli.md list them. */
export const EXIT = {
  failed: 1,
  usage: 2,
  badInput: 3,
  password: 4,
  notFound: 5,
  locked: 6,
  damaged: 7,
} as const

export type CliErrorKind = keyof typeof EXIT

/** A failure that the user can act on: it is printed as one message, with no stack trace. */
export class CliError extends Error {
  readonly kind: CliErrorKind

  constructor(kind: CliErrorKind, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.kind = kind
  }
}

const KINDS: Partial<Record<ErrorCode, CliErrorKind>> = {
  INVALID_ARGUMENT: 'usage',
  INVALID_FILTER: 'usage',
  INVALID_DOCUMENT: 'badInput',
  LIMIT_EXCEEDED: 'badInput',
  DUPLICATE_ID: 'badInput',
  UNIQUE_VIOLATION: 'badInput',
  RELEASE_INVALID: 'badInput',
  PASSWORD_REQUIRED: 'password',
  WRONG_PASSWORD: 'password',
  NOT_ENCRYPTED: 'password',
  STORE_LOCKED: 'locked',
  KEY_RECORD_MISSING: 'damaged',
  KEY_RECORD_DAMAGED: 'damaged',
  STORE_DAMAGED: 'damaged',
  STORE_FILE_MISSING: 'damaged',
  BACKUP_DAMAGED: 'damaged',
}

export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && 'syscall' in error
}

/** `undefined` for an error that no input should cause, which is a bug. */
export function kindOf(error: unknown): CliErrorKind | undefined {
  if (error instanceof CliError) return error.kind
  if (error instanceof HaversackError) return KINDS[error.code] ?? 'failed'
  return isSystemError(error) ? 'failed' : undefined
}
