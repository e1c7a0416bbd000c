import type { StandardSchemaV1 } from '@standard-schema/spec'
import { checkCount, checkOptions, invalidArgument, isPlainObject } from '../arguments.ts'
import { quoted } from '../errors.ts'
import { checkCollectionName } from '../query/document.ts'
import { tagOf } from '../query/json.ts'
import { checkPassword, checkStoreName } from './arguments.ts'
import { type Host, LOCATION_OPTIONS, resolveLocation, type StoreLocation } from './host.ts'
import type { Secret } from './keys.ts'
import { type CollectionSpec, parseSpec } from './schema/spec.ts'
import type { Scope } from './transaction.ts'
import type { StoreUpdater } from './types/trial.ts'

const BUSY_TIMEOUT = 10_000

export type Migration = (tx: Scope) => unknown

export interface OpenConfig {
  readonly name: string
  readonly location: StoreLocation
  readonly secret: Secret
  readonly specs: readonly CollectionSpec[]
  readonly schemas: ReadonlyMap<string, StandardSchemaV1>
  /** `undefined` for a caller that takes the store as it finds it. */
  readonly version: number | undefined
  /** In rising order. */
  readonly migrations: readonly (readonly [version: number, run: Migration])[]
  readonly busyTimeout: number
  readonly updater: StoreUpdater | undefined
}

export function parseOpenOptions(host: Host, input: unknown): OpenConfig {
  const options = checkOptions(input, 'openStore', [
    'name',
    'password',
    'key',
    'collections',
    'version',
    'migrations',
    'busyTimeout',
    'updater',
    ...LOCATION_OPTIONS,
  ])
  const name = checkStoreName(options.name)
  // An app's first release seldom names a version, and it must still refuse the data of its second.
  const isApp = [options.version, options.collections, options.updater].some((option) => option !== undefined)
  const version = isApp ? checkCount(options.version, 'version', 1, 1) : undefined
  return {
    name,
    secret: parseSecret(options),
    ...parseCollections(options.collections ?? {}),
    version,
    migrations: parseMigrations(options.migrations ?? {}, version ?? 1),
    busyTimeout: checkCount(options.busyTimeout, 'busyTimeout', BUSY_TIMEOUT, 1),
    updater: parseUpdater(options.updater),
    location: resolveLocation(host, options),
  }
}

function parseSecret({ password, key }: { password?: unknown; key?: unknown }): Secret {
  if (key === undefined) return { password: password === undefined ? undefined : checkPassword(password, 'password') }
  if (password !== undefined) throw invalidArgument('Give a `password` or a `key`, not both.')
  const bytes = tagOf(key) === 'ArrayBuffer' ? new Uint8Array(key as ArrayBuffer) : key
  if (tagOf(bytes) !== 'Uint8Array' || (bytes as Uint8Array).length !== 32) {
    throw invalidArgument('`key` must be a Uint8Array of 32 random bytes. For text, use `password`.')
  }
  return { key: Uint8Array.from(bytes as Uint8Array) }
}

function parseUpdater(input: unknown): StoreUpdater | undefined {
  const updater = input as StoreUpdater | undefined
  if (updater === undefined || (typeof updater?.status === 'function' && typeof updater.on === 'function'))
    return updater
  throw invalidArgument('`updater` must be what `await createUpdater()` or `connectUpdater()` gave.')
}

function parseCollections(collections: unknown): Pick<OpenConfig, 'specs' | 'schemas'> {
  if (!isPlainObject(collections)) throw invalidArgument('`collections` must be an object, such as { accounts: {} }.')
  const schemas = new Map<string, StandardSchemaV1>()
  const specs = Object.entries(collections).map(([name, declaration]) => {
    const owner = `the collection ${quoted(checkCollectionName(name))}`
    const options = checkOptions(declaration, owner, ['indexes', 'search', 'schema'])
    const schema = options.schema as StandardSchemaV1 | undefined
    if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
      throw invalidArgument(
        `The schema of ${owner} must be a Standard Schema, such as one from Zod, Valibot or ArkType.`,
      )
    }
    if (schema) schemas.set(name, schema)
    return parseSpec(name, options)
  })
  return { specs, schemas }
}

function parseMigrations(migrations: unknown, version: number): OpenConfig['migrations'] {
  if (!isPlainObject(migrations))
    throw invalidArgument('`migrations` must be an object, such as { 2: async (tx) => {} }.')
  const steps = Object.entries(migrations).map(([key, run]) => {
    if (!/^[1-9]\d*$/.test(key) || Number(key) > version) {
      throw invalidArgument(
        `The migration ${quoted(key)} would never run: name each by a number up to \`version\` (${version}).`,
      )
    }
    if (typeof run !== 'function') throw invalidArgument(`The migration ${key} must be a function.`)
    return [Number(key), run as Migration] as const
  })
  return steps.sort(([a], [b]) => a - b)
}
