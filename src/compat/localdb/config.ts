import { checkOptions, invalidArgument } from '../../arguments.ts'
import { HaversackError, quoted } from '../../errors.ts'
import { needsSqlite } from './backend.ts'
import type { Engine } from './types.ts'

const ENGINE_CALLS = ['createItem', 'retrieveItem', 'retrieveItems', 'updateItem', 'deleteItem'] as const

/** The options of `getInstance`. What is `undefined` was left out, and so agrees with any instance. */
export interface InstanceConfig {
  readonly path: string
  readonly storageType: 'sqlite' | 'files' | Engine | undefined
  /** Empty for no encryption. */
  readonly password: string | undefined
  readonly encrypted: boolean | undefined
  readonly driver: unknown
  readonly keyStore: unknown
}

export function parseConfig(input: unknown): InstanceConfig {
  const known = ['path', 'storageType', 'encrypted', 'password', 'driver', 'keyStore'] as const
  const { path, driver, keyStore, ...options } = checkOptions(input, 'getInstance', known)
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw invalidArgument("getInstance needs a `path`, such as 'data/sales'.")
  }
  const flag = options.encrypted ?? undefined
  if (flag !== undefined && typeof flag !== 'boolean') throw invalidArgument('`encrypted` must be true or false.')
  const password = flag === false || options.password === null ? '' : options.password
  if (password !== undefined && typeof password !== 'string') throw invalidArgument('`password` must be a string.')
  const encrypted = password === undefined ? flag : password !== ''
  return { path, storageType: parseStorageType(options.storageType), password, encrypted, driver, keyStore }
}

function parseStorageType(type: unknown): InstanceConfig['storageType'] {
  if (type === undefined || type === null) return undefined
  if (type === 'sqlite' || type === 'files') return type
  if (typeof type !== 'object') throw invalidArgument("`storageType` must be 'sqlite', 'files' or an engine.")
  const missing = ENGINE_CALLS.filter((call) => typeof (type as Partial<Engine>)[call] !== 'function')
  if (missing.length > 0) throw invalidArgument(`The engine given as \`storageType\` lacks ${missing.join(', ')}.`)
  return type as Engine
}

/** Refuses options that no new instance could honour. */
export function checkNew({ storageType = 'sqlite', encrypted, password, driver, keyStore }: InstanceConfig): void {
  if (storageType !== 'sqlite' && encrypted) throw needsSqlite('Only one engine encrypts: a password')
  if (storageType !== 'sqlite' && (driver || keyStore)) throw needsSqlite('A `driver` or `keyStore`')
  if (encrypted && !password) throw new HaversackError('PASSWORD_REQUIRED', '`encrypted` is set, so give a `password`.')
}

/** Why an instance is not what was asked for, if it is not. */
export function conflict(present: InstanceConfig, asked: InstanceConfig): HaversackError | undefined {
  const has = (what: string) => `The instance for ${quoted(asked.path)} has ${what}. To change that, close it first.`
  if (asked.storageType !== undefined && asked.storageType !== (present.storageType ?? 'sqlite')) {
    return invalidArgument(has('another storageType'))
  }
  if (asked.encrypted === undefined) return undefined
  if (!present.encrypted) return asked.encrypted ? new HaversackError('NOT_ENCRYPTED', has('no password')) : undefined
  if (!asked.encrypted) return new HaversackError('PASSWORD_REQUIRED', has('a password'))
  if (asked.password !== undefined && asked.password.normalize() !== present.password?.normalize()) {
    return new HaversackError('WRONG_PASSWORD', has('another password'))
  }
}
