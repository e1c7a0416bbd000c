import { HaversackError, messageOf } from '../errors.ts'

/** Types a failure of SQLite or of the file system. It reads the message, as phone plugins pass on nothing else. */
export function storageError(cause: unknown): HaversackError {
  if (cause instanceof HaversackError) return cause
  const message = messageOf(cause)
  const { code, name } = (cause ?? {}) as { code?: unknown; name?: unknown }
  const text = `${String(code)} ${String(name)} ${message}`
  // SQLite reports a quota or a file size limit only as a failed write.
  if (/disk is full|ENOSPC|EDQUOT|EFBIG|QuotaExceeded|SQLITE_IOERR_WRITE/.test(text)) {
    return new HaversackError(
      'STORAGE_FULL',
      'The storage refused a write because it is full or over quota. Nothing was changed. Free some space and try again.',
      { cause },
    )
  }
  if (/is not a database|image is malformed|malformed database schema|SQLITE_CORRUPT/.test(text)) {
    return new HaversackError('STORE_DAMAGED', `The store's file is damaged (${message}). Restore it from a backup.`, {
      cause,
    })
  }
  if (/database is locked/.test(text)) {
    return new HaversackError('STORE_LOCKED', "Another program has the store's file open. Close it there first.", {
      cause,
    })
  }
  return new HaversackError('STORAGE_FAILED', `The storage failed: ${message}`, { cause })
}

/** Runs work that touches storage outside SQL, with its failures typed. */
export async function withStorageErrors<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    throw storageError(error)
  }
}
