import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import type { JsonCursor } from './cursor.ts'
import type { ParseRules } from './parse-value.ts'
import { InputError, type Position } from './position.ts'

/** An object of the input that is to become a document. */
export interface InputRecord {
  readonly document: JsonObject
  readonly position: Position
}

export async function readRecord(cursor: JsonCursor, rules: ParseRules): Promise<InputRecord> {
  const { position } = cursor
  const document = await cursor.read(rules)
  if (!isObject(document))
    throw new InputError(position, `A document must be an object, and this is ${typeOf(document)}.`)
  return { document, position }
}

export function typeOf(value: Json): string {
  if (value === null) return 'null'
  if (typeof value === 'object') return Array.isArray(value) ? 'an array' : 'an object'
  return `a ${typeof value}`
}
