import type { StandardSchemaV1 } from '@standard-schema/spec'
import { isPlainObject } from '../../arguments.ts'
import { utf8 } from '../../encoding.ts'
import { HaversackError, quoted } from '../../errors.ts'
import { type JsonDocument, type JsonObject, tagOf } from '../../query/json.ts'
import { LIMITS } from '../../query/limits.ts'
import { hasLoneSurrogate, respell, toStoredString } from '../../query/stored-text.ts'
import { JsonCopier, tooLarge } from '../../query/to-json.ts'
import type { Table } from '../context.ts'
import { conform } from './conform.ts'
import { originOf } from './origins.ts'
import { onlyAdds } from './untouched.ts'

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

/** Checks a document and gives it an id. Returns a promise only when the collection's schema does. */
export function prepareRow(target: Table, input: unknown): Row | Promise<Row> {
  let document = copyDocument(input) as JsonDocument
  if (document._id === undefined) document = { _id: target.newId(), ...(document as JsonObject) }
  else checkDocumentId(document._id)
  const schema = target.schemas.get(target.name)
  if (!schema) return toRow(document)
  const finish = (output: JsonDocument): Row =>
    onlyAdds(document, output)
      ? toRow(output)
      : { ...toRow(output), altered: { input: document, origin: originOf(input as object, schema) } }
  const output = outputOf(schema, document, target.name)
  return output instanceof Promise ? output.then(finish) : finish(output)
}

/** What a schema makes of a document, as JSON and with the same `_id`. */
export function outputOf(schema: StandardSchemaV1, document: JsonDocument, collection: string) {
  const { _id } = document
  const finish = ({ value }: { value: unknown }): JsonDocument =>
    Object.assign({ _id, ...copyDocument(value) }, { _id })
  const result = conform(schema, document, collection)
  return result instanceof Promise ? result.then(finish) : finish(result)
}

/** As `prepareRow`, with errors that say which document is at fault. */
export function prepareRows(target: Table, inputs: unknown): Row[] | Promise<Row[]> {
  if (!Array.isArray(inputs)) throw new HaversackError('INVALID_ARGUMENT', 'Expected an array of documents.')
  const placed = (error: unknown, index: number) =>
    error instanceof HaversackError ? Object.assign(error, { message: `At index ${index}: ${error.message}` }) : error
  const rows: (Row | Promise<Row>)[] = []
  let waits = false
  for (let index = 0; index < inputs.length; index++) {
    try {
      const row = prepareRow(target, inputs[index])
      waits ||= row instanceof Promise
      rows.push(row instanceof Promise ? row.catch((error) => Promise.reject(placed(error, index))) : row)
    } catch (error) {
      // Earlier documents may still be with the schema, and their failures must not go unhandled.
      if (waits) Promise.allSettled(rows)
      throw placed(error, index)
    }
  }
  return waits ? Promise.all(rows) : (rows as Row[])
}
