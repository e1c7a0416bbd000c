// Reads, writes and compares documents by exact paths, in which a position in an array is a key like any other.

import { isObject, isScalar, type Json, type JsonObject, own, setOwn } from '../../query/json.ts'
import type { Path } from '../../query/path.ts'

function memberOf(value: Json | undefined, key: string): Json | undefined {
  return Array.isArray(value) ? value[Number(key)] : isObject(value) ? own(value, key) : undefined
}

export const valueAt = (document: Json | undefined, path: Path) => path.reduce(memberOf, document)

/** Does nothing without a value, or where the parent is missing. */
export function setAt(document: Json, path: Path, value: Json | undefined): void {
  const parent = valueAt(document, path.slice(0, -1)) ?? null
  if (value !== undefined && !isScalar(parent)) setOwn(parent as JsonObject, path.at(-1) as string, value)
}

/** The deepest paths at which two values differ. */
export function differences(a: Json | undefined, b: Json | undefined, path: Path = []): Path[] {
  if (a === b) return []
  if (!(isObject(a) && isObject(b)) && !(Array.isArray(a) && Array.isArray(b))) return [path]
  const keys = new Set([...Object.keys(a), ...Object.keys(b)])
  return [...keys].flatMap((key) => differences(memberOf(a, key), memberOf(b, key), [...path, key]))
}

/** Each scalar with the keys that lead to it, as text. Positions in arrays are left out, since elements move. */
export function leavesOf(value: Json, prefix = '', leaves = new Set<string>()): Set<string> {
  if (isScalar(value)) return leaves.add(`${prefix}=${JSON.stringify(value)}`)
  for (const [key, member] of Object.entries(value)) {
    leavesOf(member, Array.isArray(value) ? prefix : prefix + JSON.stringify(key), leaves)
  }
  return leaves
}
