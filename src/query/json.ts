export type JsonScalar = string | number | boolean | null
export type Json = JsonScalar | Json[] | JsonObject
export interface JsonObject {
  [key: string]: Json
}
export type JsonDocument = JsonObject & { _id: string }

/** For values that are known to be JSON. */
export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isScalar(value: Json): value is JsonScalar {
  return typeof value !== 'object' || value === null
}

/** The name of the built-in type, which unlike `instanceof` holds across realms. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

/** Reads a key without falling through to `Object.prototype`. */
export function own(object: JsonObject, key: string): Json | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined
}

/** Writes a key as data, even `__proto__`. */
export function setOwn(object: JsonObject, key: string, value: Json): void {
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
}

/** The order of an object's keys does not count. */
export function jsonEqual(a: Json | undefined, b: Json | undefined): boolean {
  if (a === b) return true
  if (Array.isArray(a)) {
    return Array.isArray(b) && a.length === b.length && a.every((item, index) => jsonEqual(item, b[index]))
  }
  if (!isObject(a) || !isObject(b)) return false
  const keys = Object.keys(a)
  // Counting comes last: one large `b` may be compared with many small values.
  return keys.every((key) => jsonEqual(a[key], own(b, key))) && keys.length === Object.keys(b).length
}

/** Text that is the same for two values exactly when they are `jsonEqual`. */
export function canonicalText(value: Json): string {
  if (isScalar(value)) return JSON.stringify(value)
  if (Array.isArray(value)) return `[${value.map(canonicalText)}]`
  const keys = Object.keys(value).sort()
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonicalText(value[key] as Json)}`)}}`
}

/** A deep copy of a value that is known to be JSON. */
export function cloneJson<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(cloneJson) as T
  // Spreading defines `__proto__` as an own key, so the assignment cannot reach the prototype.
  const copy = { ...value }
  for (const key of Object.keys(copy) as (keyof T)[])
    if (typeof copy[key] === 'object') copy[key] = cloneJson(copy[key])
  return copy
}

/** The objects and arrays below a value. App code may have made a cycle in it. */
export function partsOf(value: object): Set<unknown> {
  const parts = new Set<unknown>([value])
  for (const part of parts) {
    for (const member of Object.values(part as object)) if (typeof member === 'object' && member) parts.add(member)
  }
  parts.delete(value)
  return parts
}
