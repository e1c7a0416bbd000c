import { HaversackError, quoted } from '../errors.ts'
import { isObject, type Json, own } from './json.ts'
import { LIMITS } from './limits.ts'

/** The keys that lead to a value. A key of digits also names a position in an array. */
export type Path = readonly string[]

/** An app uses few paths, again and again. Each is one object, so what is derived from it can be remembered too. */
const parsed = new Map<string, Path>()
const MAX_PARSED = 1000

/** Splits at dots. A backslash before a dot, a dollar or a backslash makes that character part of the key. */
export function parsePath(text: string): Path {
  let path = parsed.get(text)
  if (!path) {
    if (parsed.size >= MAX_PARSED) parsed.clear()
    path = split(text)
    parsed.set(text, path)
  }
  return path
}

function split(text: string): Path {
  if (text.length > LIMITS.pathLength) {
    throw new HaversackError('LIMIT_EXCEEDED', `The path ${quoted(text)} is over ${LIMITS.pathLength} characters long.`)
  }
  if (!text.includes('\\')) return text.includes('.') ? text.split('.') : [text]
  const keys = ['']
  for (const [token] of text.matchAll(/\\[.$\\]|./gs)) {
    if (token === '.') keys.push('')
    else keys[keys.length - 1] += token.slice(-1)
  }
  return keys
}

export function formatPath(path: Path): string {
  return path.map((key) => key.replace(/^\$|[.\\]/g, '\\$&')).join('.')
}

/**
 * Builds a path from keys taken literally, for keys that hold a dot or start with `$`.
 *
 * @example files.find({ [fieldPath('sizes', 'report.v2.txt')]: { $gt: 0 } })
 */
export function fieldPath(...keys: (string | number)[]): BuiltPath {
  return formatPath(keys.map(String)) as BuiltPath
}

/** Stands for any result of `fieldPath`. A computed key of a wider type would be checked against every other path. */
type BuiltPath = '\\(built path)'

/** A path that the type checker lets through whatever the document's type. */
export type EscapedPath = `${string}\\${string}`

export function isPosition(key: string): boolean {
  return /^(?:0|[1-9]\d{0,8})$/.test(key)
}

export function isIdPath(path: Path): boolean {
  return path.length === 1 && path[0] === '_id'
}

/**
 * Whether `test` holds for any value that the path reaches. The path goes on through each object of an array it meets.
 * Where it breaks off, the value is `undefined`. An array at the end is given whole.
 */
export function someValueAt(
  value: Json | undefined,
  path: Path,
  test: (value: Json | undefined) => boolean,
  from = 0,
): boolean {
  const key = path[from]
  if (key === undefined) return test(value)
  if (!Array.isArray(value)) return someValueAt(isObject(value) ? own(value, key) : undefined, path, test, from + 1)
  const position = isPosition(key)
  if (position && someValueAt(value[Number(key)], path, test, from + 1)) return true
  return value.some(
    (item) =>
      isObject(item) && (!position || Object.hasOwn(item, key)) && someValueAt(own(item, key), path, test, from + 1),
  )
}

/** The value that a path reaches through objects alone. */
export function literalValueAt(document: Json, path: Path): Json | undefined {
  let value: Json | undefined = document
  for (const key of path) value = isObject(value) ? own(value, key) : undefined
  return value
}

/** Whether one path is the other, or leads on from it. */
export function overlap(a: Path, b: Path): boolean {
  return a.every((key, place) => place >= b.length || key === b[place])
}

/** The values that a path reaches, with an array at the end taken apart. */
export function elementsAt(document: Json, path: Path): (Json | undefined)[] {
  const elements: (Json | undefined)[] = []
  someValueAt(document, path, (value) => {
    for (const element of Array.isArray(value) ? value : [value]) elements.push(element)
    return false
  })
  return elements
}
