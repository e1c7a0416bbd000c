import { quoted } from '../../errors.ts'
import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import { formatPath, type Path } from '../../query/path.ts'
import { InputError } from './position.ts'
import type { InputRecord } from './record.ts'

const HINT = 'To import it as one document, add --verbatim.'

/** An input of one object with no id is more often a wrapper around the documents than a document. */
export function refuseWrapper({ document, position }: InputRecord): void {
  const [longest] = [...arraysOfObjects(document, [])].sort((a, b) => b.length - a.length)
  if (longest) {
    const path = quoted(formatPath(longest.path))
    throw new InputError(position, `This one object wraps an array. To import its items, add --path ${path}. ${HINT}`)
  }
  const members = Object.values(document)
  if (members.length > 1 && members.every(isObject)) {
    const advice = "To import each of them, pipe it through `jq -c 'to_entries[] | {_id: .key} + .value'`."
    throw new InputError(position, `This one object holds only other objects. ${advice} ${HINT}`)
  }
  if (Object.keys(document).join() === 'error,reason') {
    throw new InputError(position, `This is an error reply from CouchDB, not a dump. ${HINT}`)
  }
}

function* arraysOfObjects(object: JsonObject, path: Path): Generator<{ path: Path; length: number }> {
  for (const [key, value] of Object.entries<Json>(object)) {
    if (isObject(value)) yield* arraysOfObjects(value, [...path, key])
    else if (Array.isArray(value) && value.some(isObject)) yield { path: [...path, key], length: value.length }
  }
}
