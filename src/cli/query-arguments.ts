import { InvalidArgumentError } from 'commander'
import { isObject, type JsonObject } from '../query/json.ts'
import { CliError } from './errors.ts'
import { JsonCursor } from './input/cursor.ts'
import { decode } from './input/decode.ts'
import type { ParseRules } from './input/parse-value.ts'
import { InputError } from './input/position.ts'
import { fieldList } from './options.ts'

export type SortKey = [field: string, direction: 1 | -1]

const RULES: ParseRules = { inexact: (_, refuse) => refuse('If it was imported as a string, put it in quotes.') }
const EXAMPLE = `A filter is a JSON object in shell quotes, such as '{"age": {"$gt": 30}}'.`

/** A FILTER argument: JSON text, or `-` for standard input. */
export async function readFilter(argument = '{}'): Promise<JsonObject> {
  const cursor = new JsonCursor(decode(argument === '-' ? process.stdin : [Buffer.from(argument)]))
  try {
    await cursor.peek()
    const filter = await cursor.read(RULES)
    if ((await cursor.peek()) !== '') cursor.fail('There is more after the filter.')
    if (!isObject(filter)) throw new CliError('usage', EXAMPLE)
    // In double quotes a shell turns $gt into nothing, and the filter would quietly match nothing.
    if (argument !== '-' && /:\s*\{\s*""\s*:/.test(argument)) {
      throw new CliError('usage', `The filter has an empty key: did the shell expand an operator? ${EXAMPLE}`)
    }
    return filter
  } catch (cause) {
    if (!(cause instanceof InputError)) throw cause
    throw new CliError('usage', `The filter, ${cause.message} ${EXAMPLE}`, { cause })
  }
}

/** `name,-age` or `name:asc,age:desc`. */
export function sortKeys(text: string): SortKey[] {
  if (text.trimStart().startsWith('{')) throw new InvalidArgumentError('Give fields, such as name,-age.')
  return fieldList(text).map((key) => {
    const [, field = '', direction] = /^(.+):(asc|desc|1|-1)$/is.exec(key) ?? []
    if (direction) return [field, /^(?:desc|-1)$/i.test(direction) ? -1 : 1]
    return key.length > 1 && key.startsWith('-') ? [key.slice(1), -1] : [key, 1]
  })
}

/** The library takes a sort as an object, whose keys JavaScript reorders when they are whole numbers. */
export function sortObject(keys: readonly SortKey[]): Record<string, 1 | -1> {
  const sort = Object.fromEntries(keys)
  const fields = Object.keys(sort)
  if (keys.every(([field], index) => field === fields[index])) return sort
  throw new CliError('usage', '--sort takes each field once, and fields named by a number first, in rising order.')
}
