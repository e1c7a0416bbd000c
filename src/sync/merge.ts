import { isObject, type Json, type JsonObject, jsonEqual, own, setOwn } from '../query/json.ts'
import { formatPath, type Path } from '../query/path.ts'
import { withoutId } from './bodies.ts'
import type { ServerDocument } from './protocol.ts'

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

/**
 * Chooses between whole documents when the server has lost the version that `local` came from, so that its own need
 * not descend from `base`. The device with the latest lost version wins. `restores` is set when that is this one.
 */
export function mergeAfterRestore(
  { base, local, remote }: { base: JsonObject | null; local: JsonObject | null; remote: ServerDocument },
  lostVersion: string,
  { lost, pending }: { lost: boolean; pending: boolean },
): Merge & { restores: string | undefined } {
  const theirs = withoutId(remote.body)
  const differs = !jsonEqual(local, theirs)
  // A device that cannot push follows the server, and keeps its own copy in the conflict.
  if (!pending) return { merged: theirs, clashed: differs && local !== null, fields: [], restores: undefined }
  const outcome = { clashed: differs && remote.version !== null, fields: [] }
  if (!remote.restores || remote.restores < lostVersion)
    return { ...outcome, merged: local ?? theirs, restores: lostVersion }
  // Their copy descends from the lost version, which is the base until this device has first merged.
  return { ...outcome, merged: lost ? merge(base, local, theirs).merged : theirs, restores: undefined }
}
