import { quoted } from '../../errors.ts'
import { isObject, type Json, type JsonObject, own } from '../../query/json.ts'
import { formatPath, isIdPath, isPosition, type Path } from '../../query/path.ts'
import { DUMP_MARK } from '../dump-format.ts'
import { recordsAtPath } from './at-path.ts'
import { couchRecords, isCouchEnvelope } from './couchdb.ts'
import type { JsonCursor } from './cursor.ts'
import { fromExtendedJson } from './extended-json.ts'
import type { Notes } from './notes.ts'
import type { ParseRules } from './parse-value.ts'
import { InputError } from './position.ts'
import { type InputRecord, readRecord, typeOf } from './record.ts'
import { refuseWrapper } from './wrapper.ts'

export interface ReadOptions {
  path?: Path
  id?: Path
  /** Take each object as it is: no Extended JSON, no CouchDB dump, no suspicion of a wrapper. */
  verbatim?: boolean
  bigNumbersAsStrings?: boolean
}

/** The documents of a JSON input in any of the forms that `import` knows, each with its `_id` if it has one. */
export async function* readRecords(
  cursor: JsonCursor,
  options: ReadOptions,
  notes: Notes,
): AsyncGenerator<InputRecord> {
  for await (const record of await chooseReader(cursor, options, notes)) {
    setId(record, options.id, notes)
    yield record
  }
}

async function chooseReader(cursor: JsonCursor, options: ReadOptions, notes: Notes) {
  const plain: ParseRules = {
    inexact: (text, refuse) =>
      options.bigNumbersAsStrings ? text : refuse('Add --big-numbers-as-strings to keep such numbers as strings.'),
  }
  if (options.verbatim) return plainRecords(cursor, options, plain)
  if (!options.path && (await cursor.nextValue()) === '{') {
    const keys = await cursor.preview()
    if (isCouchEnvelope(keys)) return couchRecords(cursor, plain, notes)
    if (keys.has(DUMP_MARK) && !keys.has('_id')) {
      cursor.fail('This is a dump of a whole store. Leave out the collection: haversack import STORE FILE.')
    }
  }
  return plainRecords(cursor, options, {
    ...plain,
    revive: (object, toNumber) => fromExtendedJson(object, toNumber, notes),
  })
}

async function* plainRecords(cursor: JsonCursor, options: ReadOptions, rules: ParseRules): AsyncGenerator<InputRecord> {
  let mayBeWrapper = !options.verbatim
  for await (const first of cursor.values()) {
    if (options.path || first === '[') yield* recordsAtPath(cursor, options.path ?? [], rules)
    else {
      const record = await readRecord(cursor, rules)
      const isAlone = mayBeWrapper && (await cursor.nextValue()) === ''
      if (isAlone && valueAt(record.document, options.id ?? ['_id']) === undefined) refuseWrapper(record)
      yield record
    }
    mayBeWrapper = false
  }
}

function setId({ document, position }: InputRecord, path: Path | undefined, notes: Notes): void {
  const id = path ? valueAt(document, path) : document._id
  if (id === undefined && !path) return
  if (typeof id === 'number' || (typeof id === 'string' && id !== '')) {
    const losesId = path && !isIdPath(path) && document._id !== undefined && document._id !== id
    if (losesId) notes.count('Documents whose own _id gave way to --id')
    document._id = String(id)
    return
  }
  const field = quoted(formatPath(path ?? ['_id']))
  if (id === undefined) throw new InputError(position, `This document has no ${field} to take its id from. Check --id.`)
  const problem = `The id in ${field} is ${id === '' ? 'empty' : typeOf(id)}.`
  throw new InputError(position, `${problem} Use a string or a number, or name another field with --id.`)
}

function valueAt(document: JsonObject, path: Path): Json | undefined {
  return path.reduce<Json | undefined>((value, key) => {
    if (Array.isArray(value)) return isPosition(key) ? value[Number(key)] : undefined
    return isObject(value) ? own(value, key) : undefined
  }, document)
}
