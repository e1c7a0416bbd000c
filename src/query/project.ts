import { HaversackError } from '../errors.ts'
import { isObject, type Json, type JsonDocument, type JsonObject, setOwn } from './json.ts'
import { parsePath } from './path.ts'

/** Keeps `_id` and the listed paths of a document, in their places. */
export function parseProjection(fields: unknown): ((document: JsonDocument) => JsonDocument) | undefined {
  if (fields === undefined) return undefined
  if (!Array.isArray(fields) || fields.some((field) => typeof field !== 'string')) {
    throw new HaversackError(
      'INVALID_ARGUMENT',
      '`fields` must be an array of paths, such as ["name", "address.city"].',
    )
  }
  const root = newBranch(0)
  for (const field of ['_id', ...fields]) parsePath(field).reduce(branchAt, root).isWhole = true
  return (document) => pick(document, [root]) as JsonDocument
}

/** The listed paths as a tree, so that a value meets only those that lead to it. */
interface Branch {
  /** Whether a path ends here. */
  isWhole: boolean
  /** Its place among its siblings, which is that of its key in the result. */
  readonly rank: number
  readonly below: Map<string, Branch>
}

const newBranch = (rank: number): Branch => ({ isWhole: false, rank, below: new Map() })

function branchAt({ below }: Branch, key: string): Branch {
  const branch = below.get(key) ?? newBranch(below.size)
  below.set(key, branch)
  return branch
}

const FEW_KEYS = 16

/** The keys that a branch names and an object has, in the order listed. */
function sharedKeys({ below }: Branch, object: JsonObject): string[] {
  if (below.size <= FEW_KEYS) return [...below.keys()].filter((key) => Object.hasOwn(object, key))
  const rank = (key: string) => (below.get(key) as Branch).rank
  return Object.keys(object)
    .filter((key) => below.has(key))
    .sort((a, b) => rank(a) - rank(b))
}

function pick(value: Json, branches: readonly Branch[]): Json | undefined {
  if (branches.some((branch) => branch.isWhole)) return value
  const below = (key: string) => branches.flatMap((branch) => branch.below.get(key) ?? [])
  if (Array.isArray(value)) {
    const byName = branches.filter((branch) => value.some((item) => isObject(item) && sharedKeys(branch, item).length))
    return value.flatMap((item, index) => {
      const wanted = [...below(String(index)), ...(isObject(item) ? byName : [])]
      const picked = wanted.length > 0 ? pick(item, wanted) : undefined
      return picked === undefined ? [] : [picked]
    })
  }
  if (!isObject(value)) return undefined
  const result: JsonObject = {}
  for (const key of new Set(branches.flatMap((branch) => sharedKeys(branch, value)))) {
    const picked = pick(value[key] as Json, below(key))
    if (picked !== undefined) setOwn(result, key, picked)
  }
  return result
}
