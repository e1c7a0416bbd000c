import { quoted } from '../../errors.ts'
import { formatPath, type Path } from '../../query/path.ts'
import { listNames, MOST_LISTED } from '../words.ts'
import type { JsonCursor } from './cursor.ts'
import type { ParseRules } from './parse-value.ts'
import { InputError } from './position.ts'
import { type InputRecord, readRecord } from './record.ts'

/** Reads the array that `path` leads to from the value at the cursor, and skips everything around it. */
export async function* recordsAtPath(
  cursor: JsonCursor,
  path: Path,
  rules: ParseRules,
  depth = 0,
): AsyncGenerator<InputRecord> {
  const first = await cursor.peek()
  const { position } = cursor
  const wanted = path[depth]
  const here = depth === 0 ? 'The top of the input' : quoted(formatPath(path.slice(0, depth)))
  if (wanted === undefined) {
    if (first !== '[') cursor.fail(`${here} is not an array. --path must lead to an array of documents.`)
    for await (const _ of cursor.items()) {
      await cursor.peek()
      yield await readRecord(cursor, rules)
    }
    return
  }
  if (first !== '{' && !(first === '[' && /^\d+$/.test(wanted))) {
    await cursor.skip()
    throw new InputError(position, `${here} is not an object, so it has no key ${quoted(wanted)}. Check --path.`)
  }
  const others: string[] = []
  let found = false
  for await (const key of first === '{' ? cursor.members() : cursor.items()) {
    if (String(key) === wanted) {
      if (found) cursor.fail(`The key ${quoted(wanted)} appears twice in one object. Remove one.`)
      found = true
      yield* recordsAtPath(cursor, path, rules, depth + 1)
    } else {
      if (others.length <= MOST_LISTED) others.push(String(key))
      await cursor.skip()
    }
  }
  if (found) return
  const present = others.length > 0 ? `Its keys are ${listNames(others)}.` : 'It is empty.'
  throw new InputError(position, `${here} has no key ${quoted(wanted)}. ${present} Check --path.`)
}
