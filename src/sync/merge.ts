import { isObject, type Json, type JsonObject, jsonEqual, own, setOwn } from '../query/json.ts'
import { formatPath, type Path } from '../query/path.ts'

export interface Merge {
  /** `null` for a removed document. */
  readonly merged: JsonObject | null
  /** Whether anything of either side was given up. */
  readonly clashed: boolean
  /** The paths that both sides changed differently. Empty when the clash is of an edit with a removal. */
  readonly fields: string[]
}

/**
 * Merges two descendants of `base`, field by field through objects; an array is one value. Where both changed a field,
 * the remote value stands. An edit beats a removal.
 */
export function merge(base: JsonObject | null, local: JsonObject | null, remote: JsonObject | null): Merge {
  if (jsonEqual(local, remote) || jsonEqual(local, base)) return { merged: remote, clashed: false, fields: [] }
  if (jsonEqual(remote, base)) return { merged: local, clashed: false, fields: [] }
  if (local === null || remote === null) return { merged: local ?? remote, clashed: true, fields: [] }
  const fields: string[] = []
  const merged = mergeValues(base ?? {}, local, remote, [], fields) as JsonObject
  return { merged, clashed: fields.length > 0, fields }
}

type Value = Json | undefined

function mergeValues(base: Value, local: Value, remote: Value, path: Path, clashes: string[]): Value {
  if (jsonEqual(local, remote) || jsonEqual(local, base)) return remote
  if (jsonEqual(remote, base)) return local
  if (!isObject(local) || !isObject(remote)) {
    clashes.push(formatPath(path))
    return remote
  }
  const merged: JsonObject = {}
  for (const key of new Set([...Object.keys(remote), ...Object.keys(local)])) {
    const before = isObject(base) ? own(base, key) : undefined
    const value = mergeValues(before, own(local, key), own(remote, key), [...path, key], clashes)
    if (value !== undefined) setOwn(merged, key, value)
  }
  return merged
}
