import type { StandardSchemaV1 } from '@standard-schema/spec'
import { HaversackError } from '../../errors.ts'
import { checkDocumentId, copyDocument, type Row, toRow } from '../../query/document.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import type { Table } from '../context.ts'
import { conform } from './conform.ts'
import { originOf } from './origins.ts'
import { onlyAdds } from './untouched.ts'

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
