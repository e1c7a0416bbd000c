import { HaversackError } from '../errors.ts'
import { isObject, type Json, type JsonDocument, type JsonObject, own, setOwn } from './json.ts'
import { type Path, parsePath } from './path.ts'

/** Keeps `_id` and the listed paths of a document, in their places. */
export function parseProjection(fields: unknown): ((document: JsonDocument) => JsonDocument) | undefined {
  if (fields === undefined) return undefined
  if (!Array.isArray(fields) || fields.some((field) => typeof field !== 'string')) {
    throw new HaversackError(
      'INVALID_ARGUMENT',
      '`fields` must be an array of paths, such as ["name", "address.city"].',
    )
  }
  const paths = ['_id', ...fields].map(parsePath)
  return (document) => pick(document, paths) as JsonDocument
}

function pick(value: Json | undefined, paths: readonly Path[]): Json | undefined {
  if (paths.some((path) => path.length === 0)) return value
  const below = (key: string) => paths.filter((path) => path[0] === key).map((path) => path.slice(1))
  if (Array.isArray(value)) {
    const byName = paths.filter((path) =>
      value.some((item) => isObject(item) && Object.hasOwn(item, path[0] as string)),
    )
    return value.flatMap((item, index) => {
      const wanted = [...below(String(index)), ...(isObject(item) ? byName : [])]
      const picked = wanted.length > 0 ? pick(item, wanted) : undefined
      return picked === undefined ? [] : [picked]
    })
  }
  if (!isObject(value)) return undefined
  const result: JsonObject = {}
  for (const key of new Set(paths.map((path) => path[0] as string))) {
    const picked = pick(own(value, key), below(key))
    if (picked !== undefined) setOwn(result, key, picked)
  }
  return result
}
