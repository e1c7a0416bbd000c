import { HaversackError, messageOf } from '../errors.ts'

export function invalidRelease(message: string, cause?: unknown): HaversackError {
  return new HaversackError('RELEASE_INVALID', message, { cause })
}

export function refusedRelease(message: string): HaversackError {
  return new HaversackError('RELEASE_REFUSED', message)
}

export function damagedDownload(message: string, cause?: unknown): HaversackError {
  return new HaversackError('DOWNLOAD_DAMAGED', message, { cause })
}

export function newerFormat(what: string): HaversackError {
  return new HaversackError('NEWER_FORMAT', `${what} was written by a newer Haversack. Upgrade Haversack to read it.`)
}

export function updaterClosed(): HaversackError {
  return new HaversackError('UPDATER_CLOSED', 'The updater has been closed.')
}

/** Gives a fault of the platform's storage its code. Our own errors pass. */
export function updateStorageError(cause: unknown): HaversackError {
  if (cause instanceof HaversackError) return cause
  const { code, name } = (cause ?? {}) as { code?: unknown; name?: unknown }
  return /ENOSPC|EDQUOT|EFBIG|QuotaExceeded|no space|enough space/i.test(`${code} ${name} ${messageOf(cause)}`)
    ? new HaversackError('STORAGE_FULL', 'There is no room for the update. Free some space and check again.', { cause })
    : new HaversackError('STORAGE_FAILED', `The update could not be stored: ${messageOf(cause)}`, { cause })
}
