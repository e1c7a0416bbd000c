import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { KeyStore } from '../../key-store.ts'
import type { Driver } from '../../sql/driver.ts'
import type { Collection } from './collection.ts'
import type { AnyDocument, FieldPath } from './document.ts'
import type { Salvaged, StoreUpdater } from './trial.ts'

/** One path, several for a compound index, or those with options. */
export type IndexOptions<P extends string = string> = P | readonly P[] | { fields: readonly P[]; unique?: boolean }

export interface CollectionOptions<P extends string = string> {
  indexes?: readonly IndexOptions<P>[]
  /** The paths whose text `search` looks in. */
  search?: readonly P[]
  /** Checks every write, and gives the collection its type. */
  schema?: StandardSchemaV1
}

export type Collections = Record<string, CollectionOptions>

/** Holds the indexes and search fields of a collection with a schema to that schema's paths. */
type Checked<C> = {
  [Name in keyof C]: C[Name] extends { schema: infer S extends StandardSchemaV1 }
    ? CollectionOptions<FieldPath<StandardSchemaV1.InferOutput<S>>>
    : CollectionOptions
}

/** Where stores are kept. */
export interface Location {
  /** The folder, on Node. Other platforms ignore it. */
  directory?: string
  /** Replaces the platform's own way of keeping stores. */
  driver?: Driver
  /** Replaces the driver's own way of keeping key records. */
  keyStore?: KeyStore
}

export interface StoreOptions<C extends Collections = Collections> extends Location {
  name: string
  /** With neither this nor `key`, the store is not encrypted. */
  password?: string | undefined
  /** The data key itself: 32 random bytes that the app keeps safe. */
  key?: Uint8Array | undefined
  collections?: C & NoInfer<Checked<C>>
  /** The version of the app's data, from 1. A store at a later one is refused. */
  version?: number
  /** Each brings the data from the version before to its own. A new store runs none. */
  migrations?: Record<number, (tx: Transaction) => unknown>
  /** Makes the migration of a release on trial undoable, and undoes that of one which failed. */
  updater?: StoreUpdater | undefined
  /** Milliseconds that a call waits behind a transaction that is doing nothing. The default is 10,000. */
  busyTimeout?: number
}

type CollectionOf<Options> = Options extends { schema: infer S extends StandardSchemaV1 }
  ? Collection<StandardSchemaV1.InferOutput<S>, StandardSchemaV1.InferInput<S>>
  : Collection

export interface Transaction<C extends Collections = Collections> {
  /** A declared collection, typed by its schema. */
  collection<Name extends keyof C & string>(name: Name): CollectionOf<C[Name]>
  /** Any collection, typed by the argument. One that does not exist appears with its first write. */
  collection<T extends object = AnyDocument>(name: string): Collection<T>
}

export interface CollectionInfo {
  name: string
  count: number
  /** The number of changes that `pending` would list. */
  pending: number
  indexes: { fields: string[]; unique: boolean }[]
  search: string[]
}

export interface StoreInfo {
  name: string
  encrypted: boolean
  /** The version of the app's data. */
  version: number
  /** The version of the file format. */
  format: number
  /** Bytes in storage. */
  size: number
  /** What holds the file. */
  backend: string
  /** Whether the platform has promised not to evict it. */
  persistent: boolean
  collections: CollectionInfo[]
}

/** A store's bytes in storage before and after `compact`. */
export interface Compaction {
  before: number
  after: number
}

export interface Store<C extends Collections = Collections> extends Transaction<C> {
  readonly name: string
  /** Commits what `work` does through `tx` when it resolves, and nothing when it throws. Other calls wait for it. */
  transaction<Result>(work: (tx: Transaction<C>) => Result | Promise<Result>): Promise<Result>
  /** Wraps the data key anew. The data is not rewritten. */
  changePassword(oldPassword: string, newPassword: string): Promise<void>
  /** A copy of the store and its key record, for `restoreStore`. It is compact, and leaves out removed content. */
  backup(): Promise<Blob>
  /** The same, written to a new file. Node only. */
  backup(path: string): Promise<void>
  /**
   * Rewrites the store without what was removed or overwritten, and gives the space back. Other calls wait for it.
   *
   * @example
   * await store.collection('logs').removeMany({})
   * const { before, after } = await store.compact()
   */
  compact(): Promise<Compaction>
  info(): Promise<StoreInfo>
  /** What was entered during the trials of releases that migrated the store and then failed. Oldest first. */
  salvaged(): Promise<Salvaged[]>
  /** Forgets an entry of `salvaged`. */
  dismiss(entry: Salvaged): Promise<void>
  /** Reads the whole store, and lists what is wrong with it. */
  check(): Promise<string[]>
  /** Waits for the calls already made. Later ones are refused. */
  close(): Promise<void>
}

/** The functions of the package, on any platform. */
export interface Stores {
  /** Opens a store, creating it when there is none, and brings it to the declared version and indexes. */
  openStore<const C extends Collections = Record<never, never>>(options: StoreOptions<C>): Promise<Store<C>>
  /** The names of the stores, in order. */
  listStores(options?: Location): Promise<string[]>
  /** Removes a store that is not open, and its key record. It needs no password. */
  destroyStore(options: Location & { name: string }): Promise<void>
  /** Makes a new store from a backup. It opens with the password that it had then. */
  restoreStore(options: Location & { name: string; backup: Blob | Uint8Array | string }): Promise<void>
}
