import { canonicalText, isObject, type Json, type JsonObject, jsonEqual, own, setOwn } from '../query/json.ts'
import { formatPath, literalValueAt, type Path, parsePath } from '../query/path.ts'
import { withoutId } from './bodies.ts'
import type { RuleTree } from './merge-rules.ts'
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
 * What becomes of a counter that both sides changed. `add` needs the two changes to be known and distinct. Where one may
 * contain the other, it is a `clash`, even of equal numbers. With `local`, the local change is known to contain the other.
 */
export type Counting = 'add' | 'clash' | 'local'

/**
 * Merges two descendants of `base`, field by field through objects; an array without a rule is one value. Where both
 * changed a field, the remote value stands. An edit beats a removal.
 */
export function merge(
  base: JsonObject | null,
  local: JsonObject | null,
  remote: JsonObject | null,
  rules?: RuleTree,
  counting: Counting = 'add',
): Merge {
  if (local === remote || jsonEqual(local, base)) return { merged: remote, clashed: false, fields: [] }
  if (jsonEqual(remote, base)) return { merged: local, clashed: false, fields: [] }
  if (local === null || remote === null) return { merged: local ?? remote, clashed: true, fields: [] }
  const fields: string[] = []
  const merged = mergeValues([base ?? {}, local, remote], { path: [], rules, counting, fields }) as JsonObject
  return { merged, clashed: fields.length > 0, fields }
}

type Value = Json | undefined
type Sides<T = Value> = readonly [base: T, local: T, remote: T]

interface Position {
  readonly path: Path
  readonly rules: RuleTree | undefined
  readonly counting: Counting
  /** Collects the paths that clash. */
  readonly fields: string[]
}

function mergeValues(sides: Sides, at: Position): Value {
  const [base, local, remote] = sides
  if (jsonEqual(local, base)) return remote
  if (jsonEqual(remote, base)) return local
  // Rules come before agreement: two sales of one item each leave the same number.
  const rule = at.rules?.rule
  const ruled = rule && (rule === 'counter' ? count(sides, at) : mergeLists(sides, rule, at))
  if (ruled !== undefined) return ruled
  if (isObject(local) && isObject(remote)) return mergeObjects(base, local, remote, at)
  return jsonEqual(local, remote) ? remote : clash(remote, at)
}

function clash(winner: Value, { fields, path }: Position): Value {
  fields.push(formatPath(path))
  return winner
}

function mergeObjects(base: Value, local: JsonObject, remote: JsonObject, at: Position): JsonObject {
  const merged: JsonObject = {}
  for (const key of new Set([...Object.keys(remote), ...Object.keys(local)])) {
    const sides = [isObject(base) ? own(base, key) : undefined, own(local, key), own(remote, key)] as const
    const value = mergeValues(sides, { ...at, path: [...at.path, key], rules: at.rules?.members.get(key) })
    if (value !== undefined) setOwn(merged, key, value)
  }
  return merged
}

// Each rule gives `undefined` for values that it does not fit, which are then merged as if they had no rule.

function count([base, local, remote]: Sides, at: Position): Value {
  const start = base ?? 0
  if (typeof start !== 'number' || typeof local !== 'number' || typeof remote !== 'number') return undefined
  if (at.counting === 'local') return local
  const sum = remote + (local - start)
  return at.counting === 'add' && Number.isFinite(sum) ? sum : clash(remote, at)
}

function mergeLists([base, local, remote]: Sides, rule: 'set' | { key: string }, at: Position): Value {
  const [before, mine, theirs] = [base ?? [], local, remote].map((list) => itemsOf(list, rule))
  if (!before || !mine || !theirs) return undefined
  const members = at.rules && { members: at.rules.members }
  const merged: Json[] = []
  for (const key of new Set([...theirs.keys(), ...mine.keys()])) {
    const sides = [before.get(key), mine.get(key), theirs.get(key)] as const
    const here = { ...at, path: [...at.path, String(merged.length)], rules: members }
    const kept = sides[1] ?? sides[2]
    const isEditedAndRemoved =
      before.has(key) && mine.has(key) !== theirs.has(key) && !jsonEqual(kept ?? null, sides[0])
    const item = isEditedAndRemoved ? clash(kept, here) : mergeValues(sides, here)
    if (item !== undefined) merged.push(item)
  }
  return merged
}

/** The items of a list by what identifies them. In a keyed list, each must have a key of its own. */
function itemsOf(list: Value, rule: 'set' | { key: string }): Map<string, Json> | undefined {
  if (!Array.isArray(list)) return undefined
  if (rule === 'set') return new Map(list.map((item) => [canonicalText(item), item]))
  const items = new Map<string, Json>()
  for (const item of list) {
    const key = literalValueAt(item, parsePath(rule.key))
    if (key === undefined) return undefined
    items.set(canonicalText(key), item)
  }
  return items.size === list.length ? items : undefined
}

/**
 * Chooses between whole documents when the server has lost the version that `local` came from, so that its own need
 * not descend from `base`. The device with the latest lost version wins. `restores` is set when that is this one.
 */
export function mergeAfterRestore(
  { base, local, remote }: { base: JsonObject | null; local: JsonObject | null; remote: ServerDocument },
  lostVersion: string,
  { lost, pending }: { lost: boolean; pending: boolean },
  rules: RuleTree | undefined,
): Merge & { restores: string | undefined } {
  const theirs = withoutId(remote.body)
  const differs = !jsonEqual(local, theirs)
  // A device that cannot push follows the server, and keeps its own copy in the conflict.
  if (!pending) return { merged: theirs, clashed: differs && local !== null, fields: [], restores: undefined }
  const outcome = { clashed: differs && remote.version !== null, fields: [] }
  if (!remote.restores || remote.restores < lostVersion)
    return { ...outcome, merged: local ?? theirs, restores: lostVersion }
  // Their copy descends from the lost version, which is the base until this device has first merged.
  if (!lost) return { ...outcome, merged: theirs, restores: undefined }
  // It may hold this device's last push too, of which the server has lost the outcome.
  const { merged, clashed } = merge(base, local, theirs, rules, 'clash')
  return { ...outcome, clashed: outcome.clashed || clashed, merged, restores: undefined }
}
