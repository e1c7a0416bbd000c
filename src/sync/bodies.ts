// On the wire a document is an id and a body. `null` is no document.

import type { JsonDocument, JsonObject } from '../query/json.ts'

export function withId(id: string, body: JsonObject | null): JsonDocument | null {
  if (!body) return null
  const document: JsonDocument = { _id: id, ...body }
  document._id = id
  return document
}

export function withoutId(document: JsonObject | null): JsonObject | null {
  if (!document) return null
  const { _id, ...body } = document
  return body
}
