import { HaversackError } from '../../errors.ts'
import { copyDocument, toRow } from '../../query/document.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { tooLarge } from '../../query/to-json.ts'
import { withId, withoutId } from '../../sync/bodies.ts'
import { type BodyText, piecesOf, timeSlices } from './json-text.ts'
import { stored } from './records.ts'

/** A body as it is stored. It throws for one that no device could store. */
export function bodyText(id: string, body: JsonObject | null): string {
  if (body === null) return 'null'
  const { document } = toRow(copyDocument(withId(id, body)) as JsonDocument)
  return JSON.stringify(withoutId(document))
}

/** The same for a body in a request. One with very many values is checked in pieces, and stored as it was sent. */
export async function checkBody(id: string, body: BodyText): Promise<string> {
  if (body.isTooDeep)
    throw new HaversackError(
      'LIMIT_EXCEEDED',
      `The document is nested more than ${LIMITS.depth} levels deep. Flatten it.`,
    )
  if (body.cuts.length === 0) return bodyText(id, JSON.parse(body.text))
  if (Buffer.byteLength(body.text) + Buffer.byteLength(`"_id":${stored(id)},`) > LIMITS.documentBytes)
    throw tooLarge('document')
  const pause = timeSlices()
  for (const piece of piecesOf(body)) {
    copyDocument(JSON.parse(piece))
    await pause()
  }
  return body.text
}

/** A stored body as a document, without the second copy that `withId` makes. */
export function documentOf(id: string, body: string): JsonDocument | null {
  if (body === 'null') return null
  const document = JSON.parse(body === '{}' ? body : `{"_id":0,${body.slice(1)}`)
  document._id = id
  return document
}
