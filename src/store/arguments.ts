import { utf8 } from '../encoding.ts'
import { HaversackError, quoted } from '../errors.ts'
import { isPlainObject } from '../query/json.ts'
import { LIMITS } from '../query/limits.ts'
import { hasLoneSurrogate } from '../query/stored-text.ts'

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

export function checkCount(value: unknown, name: string, fallback: number, least = 0): number {
  if (value === undefined) return fallback
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number
  throw invalidArgument(`\`${name}\` must be a whole number, ${least} or more.`)
}

export function checkPassword(password: unknown, name: string): string {
  if (typeof password === 'string' && password !== '') return password
  throw invalidArgument(`\`${name}\` must be a string that is not empty.`)
}

export function checkStoreName(name: unknown): string {
  if (typeof name !== 'string' || name === '')
    throw invalidArgument('A store needs a `name`: a string that is not empty.')
  if (name.length > LIMITS.storeNameBytes || utf8(name).length > LIMITS.storeNameBytes) {
    throw new HaversackError('LIMIT_EXCEEDED', `The store name ${quoted(name)} is over ${LIMITS.storeNameBytes} bytes.`)
  }
  if (/[/\\\p{Cc}]|^\.+$/u.test(name) || hasLoneSurrogate(name)) {
    throw invalidArgument(
      `The store name ${quoted(name)} must not be a path or hold control characters. The folder goes in \`directory\`.`,
    )
  }
  return name
}

export function checkCollectionName(name: unknown): string {
  if (typeof name !== 'string' || name === '')
    throw invalidArgument('A collection name must be a string that is not empty.')
  if (name.length <= LIMITS.collectionNameLength) return name
  throw new HaversackError(
    'LIMIT_EXCEEDED',
    `The collection name ${quoted(name)} is over ${LIMITS.collectionNameLength} characters.`,
  )
}

export function checkId(id: unknown): string {
  if (typeof id === 'string') return id
  throw invalidArgument(`An id must be a string, not ${id === null ? 'null' : typeof id}.`)
}
