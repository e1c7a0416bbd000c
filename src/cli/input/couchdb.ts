import { quoted } from '../../errors.ts'
import { isObject, type JsonObject } from '../../query/json.ts'
import type { JsonCursor } from './cursor.ts'
import type { Notes } from './notes.ts'
import type { ParseRules } from './parse-value.ts'
import { InputError } from './position.ts'
import { type InputRecord, readRecord } from './record.ts'
import { Revisions } from './revisions.ts'

/** What `_all_docs`, `_bulk_docs`, `_find` and pouchdb-dump write around the documents. */
const ENVELOPE_KEYS = new Set([
  ...['rows', 'total_rows', 'offset', 'update_seq'],
  ...['docs', 'new_edits', 'bookmark', 'warning', 'execution_stats'],
  ...['version', 'db_type', 'start_time', 'db_info', 'seq'],
])
const HINT = 'If this is no CouchDB dump, add --path to name its array, or --verbatim to take each object as it is.'
const DELETED = 'Deleted documents left out'

/** Takes the keys of an object, each with the first character of its value. A document's `_id` rules it out. */
export function isCouchEnvelope(keys: ReadonlyMap<string, string>): boolean {
  const holdsDocuments = keys.get('docs') === '[' || keys.get('rows') === '[' || keys.get('db_info') === '{'
  return holdsDocuments && [...keys.keys()].every((key) => ENVELOPE_KEYS.has(key))
}

/** The live documents of a CouchDB or PouchDB dump, each at the revision that CouchDB would show. */
export async function* couchRecords(cursor: JsonCursor, rules: ParseRules, notes: Notes): AsyncGenerator<InputRecord> {
  for await (const record of currentRevisions(cursor, rules, notes)) {
    const { document } = record
    if (typeof document._id === 'string' && /^_(?:design|local)\//.test(document._id)) {
      notes.count('Design and local documents left out')
    } else if (document._deleted === true) notes.count(DELETED)
    else {
      if ('_rev' in document) notes.count('Documents stripped of CouchDB revision fields')
      for (const key of ['_rev', '_revisions', '_revs_info', '_conflicts', '_deleted_conflicts']) delete document[key]
      notes.count('Attachments whose data is not in the dump', countStubs(document))
      yield record
    }
  }
}

async function* currentRevisions(cursor: JsonCursor, rules: ParseRules, notes: Notes): AsyncGenerator<InputRecord> {
  const revisions = new Revisions()
  try {
    for await (const list of documentLists(cursor)) {
      for await (const _ of cursor.items()) {
        await cursor.peek()
        const record = await readRecord(cursor, rules)
        if (list === 'rows') yield* fromRow(record, notes)
        else if (!(await revisions.hold(record))) yield record
      }
    }
    yield* revisions.winners(notes)
  } finally {
    await revisions.discard()
  }
}

/** Stops before each `rows` or `docs` array. */
async function* documentLists(cursor: JsonCursor): AsyncGenerator<string> {
  for await (const first of cursor.values()) {
    if (first !== '{') cursor.fail(`Expected another object of the CouchDB dump. ${HINT}`)
    for await (const key of cursor.members()) {
      if (!ENVELOPE_KEYS.has(key)) cursor.fail(`A CouchDB dump has no key ${quoted(key)}. ${HINT}`)
      if (key !== 'rows' && key !== 'docs') await cursor.skip()
      else if ((await cursor.peek()) === '[') yield key
      else cursor.fail(`In a CouchDB dump ${quoted(key)} is an array. ${HINT}`)
    }
  }
}

function* fromRow({ document: row, position }: InputRecord, notes: Notes): Generator<InputRecord> {
  if (isObject(row.doc)) yield { document: row.doc, position }
  else if (row.doc === null) notes.count(DELETED)
  else if ('key' in row && 'error' in row) notes.count('Rows for keys that were not found')
  else if ('key' in row && 'value' in row) {
    throw new InputError(position, 'This CouchDB row holds no document. Fetch _all_docs again with ?include_docs=true.')
  } else throw new InputError(position, 'This is not a CouchDB row. To import the rows themselves, add --path rows.')
}

function countStubs({ _attachments }: JsonObject): number {
  return isObject(_attachments) ? Object.values(_attachments).filter((file) => isObject(file) && file.stub).length : 0
}
