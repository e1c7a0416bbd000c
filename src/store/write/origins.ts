// A document that the store gave out is its schema's output already. When the same object is written again, even after
// the stored one has changed or gone, this tells which of its values the app has left alone.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Table } from '../context.ts'

const origins = new WeakMap<object, { schema: StandardSchemaV1; json: string }>()

/** Notes a document as it is given out. In a collection without a schema it does nothing. */
export function remember<D extends object | undefined>({ schemas, name }: Table, document: D): D {
  const schema = schemas.get(name)
  if (schema && document) origins.set(document, { schema, json: JSON.stringify(document) })
  return document
}

export function rememberAll<D extends object>(target: Table, documents: D[]): D[] {
  if (target.schemas.has(target.name)) for (const document of documents) remember(target, document)
  return documents
}

/** The JSON of a document as it was given out, if that was under this schema. */
export function originOf(document: object, schema: StandardSchemaV1): string | undefined {
  const origin = origins.get(document)
  return origin?.schema === schema ? origin.json : undefined
}
