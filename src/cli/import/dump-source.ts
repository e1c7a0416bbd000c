import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import { DUMP_FORMAT, DUMP_MARK, type DumpHeading } from '../dump-format.ts'
import type { JsonCursor } from '../input/cursor.ts'
import type { ParseRules } from '../input/parse-value.ts'
import { InputError } from '../input/position.ts'
import { readRecord } from '../input/record.ts'
import { counted } from '../words.ts'
import type { ImportSource } from './source.ts'

const RULES: ParseRules = { inexact: (_, refuse) => refuse('Put it in quotes.') }

/** Reads what `haversack export STORE` writes. */
export async function* dumpSource(cursor: JsonCursor): ImportSource {
  yield { kind: 'version', version: await readHeader(cursor) }
  let documents = 0
  let inCollection = false
  for await (const _ of cursor.values()) {
    const { document: line, position } = await readRecord(cursor, RULES)
    if (inCollection && typeof line._id === 'string') {
      documents++
      yield { kind: 'document', document: line, position }
    } else if (isHeading(line)) {
      inCollection = true
      yield { kind: 'collection', name: line.collection, indexes: line.indexes, search: line.search }
    } else if (line.end === true) {
      if (line.documents !== documents) {
        throw new InputError(position, `The dump holds ${counted(documents, 'document')}, not the number given here.`)
      }
      if ((await cursor.nextValue()) !== '') cursor.fail('There is more after the end of the dump.')
      return
    } else throw new InputError(position, 'Expected a collection heading, or a document with an _id under one.')
  }
  cursor.fail('The dump is cut short: its last line is missing. Export it again.')
}

async function readHeader(cursor: JsonCursor): Promise<number> {
  if ((await cursor.nextValue()) !== '{' || !(await cursor.preview()).has(DUMP_MARK)) {
    cursor.fail(
      'This is not a dump of a whole store. Name a collection for it: haversack import STORE COLLECTION FILE.',
    )
  }
  const { document: header, position } = await readRecord(cursor, RULES)
  const format = header[DUMP_MARK]
  if (typeof format === 'number' && format > DUMP_FORMAT) {
    const problem = `This dump has format ${format}, and this Haversack reads up to ${DUMP_FORMAT}.`
    throw new InputError(position, `${problem} Import it with a newer Haversack.`)
  }
  const { version } = header
  if (format === DUMP_FORMAT && typeof version === 'number' && Number.isInteger(version) && version >= 1) return version
  throw new InputError(position, 'The header of this dump is damaged. Export it again.')
}

function isHeading(line: JsonObject): line is DumpHeading {
  const { collection, indexes, search } = line
  const isIndex = (index: Json) => isObject(index) && isStrings(index.fields) && typeof index.unique === 'boolean'
  return typeof collection === 'string' && Array.isArray(indexes) && indexes.every(isIndex) && isStrings(search)
}

function isStrings(value: Json | undefined): boolean {
  return Array.isArray(value) && value.every((item) => typeof item === 'string')
}
