import { HaversackError } from '../../errors.ts'
import { copyDocument } from '../../query/document.ts'
import type { JsonObject } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { hasLoneSurrogate } from '../../query/stored-text.ts'
import type { Item } from './types.ts'

/** A record that is known to be JSON. */
export type JsonItem = JsonObject & Item

export type Id = string | number

export function isId(value: unknown): value is Id {
  return typeof value === 'string' ? value !== '' : Number.isFinite(value)
}

export const isBlank = (id: unknown): boolean => id === undefined || id === null || id === ''

/** Copies a record of the caller's, and refuses ids that some engine could not keep. */
export function copyItem(input: unknown): JsonObject {
  const item = copyDocument(input)
  const { localId, remoteId } = item
  if (!isBlank(localId) && (typeof localId !== 'string' || hasLoneSurrogate(localId))) {
    throw new HaversackError(
      'INVALID_DOCUMENT',
      '"localId" must be a string of valid Unicode, or null to have one made.',
    )
  }
  if (typeof localId === 'string' && localId.length > LIMITS.idLength) {
    throw new HaversackError('LIMIT_EXCEEDED', `"localId" is over ${LIMITS.idLength} characters long.`)
  }
  if (!isBlank(remoteId) && !isId(remoteId)) {
    throw new HaversackError('INVALID_DOCUMENT', '"remoteId" must be a string, a number or null.')
  }
  return item
}
