// What a document, its id and the name of its collection must be, on a device and on the server alike.

import { invalidArgument, isPlainObject } from '../arguments.ts'
import { utf8 } from '../encoding.ts'
import { HaversackError, quoted } from '../errors.ts'
import { type JsonDocument, type JsonObject, tagOf } from './json.ts'
import { LIMITS } from './limits.ts'
import { hasLoneSurrogate, respell, toStoredString } from './stored-text.ts'
import { JsonCopier, tooLarge } from './to-json.ts'

export function checkCollectionName(name: unknown): string {
  if (typeof name !== 'string' || name === '')
    throw invalidArgument('A collection name must be a string that is not empty.')
  if (name.length <= LIMITS.collectionNameLength) return name
  throw new HaversackError(
    'LIMIT_EXCEEDED',
    `The collection name ${quoted(name)} is over ${LIMITS.collectionNameLength} characters.`,
  )
}

export function checkId(id: unknown): string {
  if (typeof id === 'string') return id
  throw invalidArgument(`An id must be a string, not ${id === null ? 'null' : typeof id}.`)
}

/** A document that is ready to be written. */
export interface Row {
  readonly document: JsonDocument
  /** `_id` and the document as they are stored. */
  readonly id: string
  readonly text: string
  /** Where a schema has changed or dropped a value: what it was given, and the JSON of that as the caller got it. */
  readonly altered?: { readonly input: JsonDocument; readonly origin: string | undefined }
}

/** Copies a document of the caller's, so that what they do to it later has no effect. */
export function copyDocument(input: unknown): JsonObject {
  if (isPlainObject(input)) return new JsonCopier('document').copy(input) as JsonObject
  const found =
    typeof input === 'object' && input !== null
      ? `an instance of ${input.constructor?.name}`
      : tagOf(input).toLowerCase()
  throw new HaversackError('INVALID_DOCUMENT', `A document must be a plain object, not ${found}.`)
}

export function checkDocumentId(id: unknown): void {
  if (typeof id !== 'string' || id === '' || hasLoneSurrogate(id)) {
    throw new HaversackError(
      'INVALID_DOCUMENT',
      '"_id" must be a string of valid Unicode that is not empty. Leave it out to have one made.',
    )
  }
  if (id.length > LIMITS.idLength) {
    throw new HaversackError('LIMIT_EXCEEDED', `The _id ${quoted(id)} is over ${LIMITS.idLength} characters long.`)
  }
}

export function toRow(document: JsonDocument): Row {
  const json = JSON.stringify(document)
  // A UTF-16 unit takes at most three bytes, so most documents need no measuring.
  if (json.length * 3 > LIMITS.documentBytes && utf8(json).length > LIMITS.documentBytes) throw tooLarge('document')
  return { document, id: toStoredString(document._id), text: respell(json) }
}
