import { HaversackError, quoted } from './errors.ts'

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** For values from the caller. Accepts objects from another realm, such as an iframe. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

export function invalidArgument(message: string): HaversackError {
  return new HaversackError('INVALID_ARGUMENT', message)
}

const NO_OPTIONS = {}

/** A misspelt option is refused: ignoring `pasword` would give a store without encryption. */
export function checkOptions<Key extends string>(
  options: unknown,
  owner: string,
  known: readonly Key[],
): { [K in Key]?: unknown } {
  if (options === undefined) return NO_OPTIONS
  if (!isPlainObject(options)) throw invalidArgument(`The options of ${owner} must be an object.`)
  const unknown = Object.keys(options).find((key) => !known.includes(key as Key))
  if (unknown === undefined) return options as { [K in Key]?: unknown }
  throw invalidArgument(`${quoted(unknown)} is not an option of ${owner}. Its options are ${known.join(', ')}.`)
}

/** For a call without options. Other extra arguments pass, such as the index that `map` adds. */
export function refuseOptions(options: unknown, owner: string): void {
  const [key] = isPlainObject(options) ? Object.keys(options) : []
  if (key !== undefined) throw invalidArgument(`${quoted(key)} is not an option of ${owner}, which has none.`)
}

export function checkCount(value: unknown, name: string, fallback: number, least = 0): number {
  if (value === undefined) return fallback
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number
  throw invalidArgument(`\`${name}\` must be a whole number, ${least} or more.`)
}
