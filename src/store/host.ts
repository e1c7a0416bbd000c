import { invalidArgument } from '../arguments.ts'
import { HaversackError } from '../errors.ts'
import type { KeyStore } from '../key-store.ts'
import type { Driver } from '../sql/driver.ts'
import type { CallTracer } from './queue.ts'

/** What the store needs from the platform that its package entry was built for. */
export interface Host {
  defaultDriver(directory: string | undefined): Driver
  readonly tracer?: CallTracer
  /** Where backups can be named by a path. */
  readonly files?: {
    read(path: string): AsyncIterable<Uint8Array>
    /** Whole or not at all, and never over an existing file. */
    create(path: string, chunks: AsyncIterable<Uint8Array>): Promise<void>
  }
}

export const LOCATION_OPTIONS = ['directory', 'driver', 'keyStore'] as const

/** Where stores and their keys are kept. */
export interface StoreLocation {
  readonly driver: Driver
  readonly keyStore: KeyStore
  readonly crypto: Crypto
}

function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function')
}

export function resolveLocation(
  host: Host,
  options: { [K in (typeof LOCATION_OPTIONS)[number]]?: unknown },
): StoreLocation {
  const { directory } = options
  if (directory !== undefined && (typeof directory !== 'string' || directory === '' || directory.includes('\0'))) {
    throw invalidArgument('`directory` must be the path of a folder.')
  }
  const driver = (options.driver ?? host.defaultDriver(directory)) as Driver
  if (!hasMethods(driver, 'list', 'inspect', 'acquire')) throw invalidArgument('`driver` is not a Haversack driver.')
  const keyStore = (options.keyStore ?? driver.keyStore) as KeyStore
  if (!hasMethods(keyStore, 'get', 'set', 'delete'))
    throw invalidArgument('`keyStore` needs get, set and delete methods.')
  const crypto = driver.crypto ?? globalThis.crypto
  if (!crypto)
    throw new HaversackError('UNSUPPORTED', 'This platform has no WebCrypto. Give the driver one as `crypto`.')
  return { driver, keyStore, crypto }
}

export function filesOf(host: Host): NonNullable<Host['files']> {
  if (host.files) return host.files
  throw new HaversackError('UNSUPPORTED', 'A backup can be named by a path only on Node. Use a Blob here.')
}
