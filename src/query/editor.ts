import { isPlainObject } from '../arguments.ts'
import { HaversackError, quoted } from '../errors.ts'
import { type JsonDocument, partsOf } from './json.ts'
import { parseUpdate, type UpdatedPaths } from './update.ts'

/** Gives the new document. It may change the one it is handed. */
export interface Editor extends Partial<UpdatedPaths> {
  (document: JsonDocument): unknown
}

export function parseEditor(update: unknown): Editor {
  if (typeof update === 'function') return (document) => runUpdate(update as Editor, document)
  const { apply, ...updated } = parseUpdate(update)
  const edit = (document: JsonDocument) => {
    apply(document)
    return document
  }
  return Object.assign(edit, updated)
}

function refusal(problem: string): HaversackError {
  return new HaversackError(
    'INVALID_UPDATE',
    `${problem} It must return the whole new document, or change the one it is given and return nothing, as (doc) => { doc.n++ } does.`,
  )
}

/** An arrow function without braces returns whatever its edit gave, and that must not become the document. */
function runUpdate(update: Editor, document: JsonDocument): unknown {
  const [keys, parts, json] = [Object.keys(document), partsOf(document), JSON.stringify(document)]
  const result = update(document)
  if (result === undefined || result === document) return document
  if (typeof (result as PromiseLike<unknown> | null)?.then === 'function') {
    // Its outcome no longer matters, but a rejection must not go unhandled.
    Promise.resolve(result).catch(() => {})
    throw refusal('An update function cannot be async: use a transaction.')
  }
  if (!isPlainObject(result)) {
    throw refusal(`The update function returned ${Array.isArray(result) ? 'an array' : 'what is no document'}.`)
  }
  if (parts.has(result) || partsOf(document).has(result)) {
    throw refusal('The update function returned a part of the document.')
  }
  // A copy of the edited document has its `_id`, or else all its other fields.
  const lost = keys.find((key) => key !== '_id' && Object.hasOwn(document, key) && !Object.hasOwn(result, key))
  if (result._id === undefined && lost !== undefined && hasChanged(document, json)) {
    throw refusal(`The update function changed the document, then returned an object without _id and ${quoted(lost)}.`)
  }
  return result
}

function hasChanged(document: JsonDocument, json: string): boolean {
  try {
    return JSON.stringify(document) !== json
  } catch {
    return true
  }
}

/** The edited document, with its `_id` put back if a function's result left that out. */
export function editKeepingId(document: JsonDocument, editor: Editor): unknown {
  const { _id } = document
  const result = editor(document) as JsonDocument
  if (result._id === _id) return result
  if (result._id === undefined && result !== document) return { ...result, _id }
  throw new HaversackError(
    'INVALID_UPDATE',
    `An update cannot change the _id of ${quoted(_id)}. Insert a new document.`,
  )
}
