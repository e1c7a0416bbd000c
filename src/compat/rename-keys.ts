import type { JsonObject } from '../query/json.ts'

/** Lets a face keep members of the app's whose names the store has taken. `reserved` matches those, escaped or not. */
export function renameKeys(object: JsonObject, reserved: RegExp, rename: (key: string) => string): JsonObject {
  if (!Object.keys(object).some((key) => reserved.test(key))) return object
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [reserved.test(key) ? rename(key) : key, value]),
  )
}
