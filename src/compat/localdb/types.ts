import type { KeyStore } from '../../key-store.ts'
import type { Subscribable } from '../../observable.ts'
import type { Driver } from '../../sql/driver.ts'
import type { AnyDocument, Filter, Store } from '../../store/public.ts'
import type { Sync, SyncOptions } from '../../sync/types.ts'

export interface Flags {
  /** On the `sqlite` engine, `true` exactly while the store's change log holds a change to the record. */
  toBeSynchronised?: boolean
  locked?: boolean
  readOnly?: boolean
  deleted?: boolean
  [flag: string]: unknown
}

/** A record as `addItem` takes it. Members that are left out or added come back as given. */
export interface NewItem<Entity = AnyDocument> {
  /** A GUID is made when this is missing, `null` or empty. */
  localId?: string | null
  remoteId?: string | number | null
  entity?: Entity
  localLinks?: unknown
  flags?: Flags
  originalEntity?: Entity | null
  [member: string]: unknown
}

export interface Item<Entity = AnyDocument> extends NewItem<Entity> {
  localId: string
}

/** Partial records. A record matches if every leaf of any one of them equals the value at the same path. */
export type Criteria = readonly AnyDocument[]

export interface SortOption {
  /** A path, such as `entity.name`. */
  orderBy: string
  /** `true` unless set. */
  orderByAsc?: boolean
}

export interface FindItemsOptions {
  limit?: number
  offset?: number
  /** Ties, and results without a sort, go by `localId`. */
  sort?: readonly SortOption[]
  /** A filter of the store, which must hold as well as the criteria. */
  filter?: Filter<AnyDocument>
}

export interface IterateOptions extends FindItemsOptions {
  /** The size of a block, 100 unless set. */
  limit?: number
  criteria?: Criteria
}

/** Names one iteration of one instance. It can go through JSON. */
export type IterationId = string

export interface IterateListener<Entity = AnyDocument> {
  onContinueIterate(block: { iterationId: IterationId; items: Item<Entity>[] }): unknown
  /** Called once: when there is no further block, or after a stop. */
  onStopIterate?(): unknown
}

type Answer<T> = T | Promise<T>

/**
 * Keeps records. Calls come one at a time with checked arguments, and a table that was never written is empty. A write
 * must be whole and durable when it returns.
 */
export interface Engine {
  /** No record of the table has this `localId`. */
  createItem(table: string, item: Item): Answer<unknown>
  retrieveItem(table: string, localId: string): Answer<Item | null | undefined>
  /** At least the records that match, in any order. The whole table is a right answer. */
  retrieveItems(table: string, criteria: Criteria): Answer<Iterable<Item>>
  /** Replaces the record with this `localId`, which exists. */
  updateItem(table: string, item: Item): Answer<unknown>
  /** The record exists. */
  deleteItem(table: string, localId: string): Answer<unknown>
}

export interface InstanceOptions {
  /** On Node, a store as `DIRECTORY/NAME`, or the folder of the `files` engine. Elsewhere, any name. */
  path: string
  storageType?: 'sqlite' | 'files' | Engine
  /** `false` leaves the password unused. */
  encrypted?: boolean
  /** An empty one means no encryption. */
  password?: string | null
  /** As in `openStore`. */
  driver?: Driver
  keyStore?: KeyStore
}

/** The calls on records, of an instance or of one of its transactions. */
export interface Tables {
  /** Gives the record's `localId`, or `''` when its ids belong to a record that it may not replace. */
  addItem<Entity = AnyDocument>(table: string, item: NewItem<Entity>, allowReplace?: boolean): Promise<string>
  /** The record with this `localId`, or else with this `remoteId`. */
  getItem<Entity = AnyDocument>(table: string, id: string | number): Promise<Item<Entity> | null>
  findItems<Entity = AnyDocument>(
    table: string,
    criteria?: Criteria | null,
    options?: FindItemsOptions | null,
  ): Promise<Item<Entity>[]>
  /** Removes the record that `getItem` gives, and says whether there was one. */
  removeItem(table: string, id: string | number): Promise<boolean>
  /** The former name of `removeItem`. */
  deleteItem(table: string, id: string | number): Promise<boolean>
  /** Does nothing when the index exists. */
  createIndex(table: string, path: string, options?: { unique?: boolean }): Promise<void>
}

export interface LocalDB extends Tables {
  /** Resolves once the listener has been handed the first block, or told that there is none. */
  iterate<Entity = AnyDocument>(
    table: string,
    options: IterateOptions | null | undefined,
    listener: IterateListener<Entity>,
  ): Promise<IterationId>
  continueIterate(iterationId: IterationId): Promise<void>
  stopIterate(iterationId: IterationId): Promise<void>
  /** The result of `findItems` now, and again whenever it changes. Needs the `sqlite` engine. */
  watchItems<Entity = AnyDocument>(
    table: string,
    criteria?: Criteria | null,
    options?: FindItemsOptions | null,
  ): Subscribable<Item<Entity>[]>
  /** Commits what `work` does through `tx` when it resolves, and nothing when it throws. Needs the `sqlite` engine. */
  transaction<Result>(work: (tx: Tables) => Result | Promise<Result>): Promise<Result>
  /** Starts syncing the tables that `collections` names, as `startSync` does. Needs the `sqlite` engine. */
  sync(options: SyncOptions): Promise<Sync>
  /** The store under the `sqlite` engine, in which each table is a collection. */
  store(): Promise<Store>
  /** Waits for the calls already made. `getInstance` then gives a new instance. */
  close(): Promise<void>
}

export interface Manager {
  /** The one instance for a path. It opens with its first call. */
  getInstance(options: InstanceOptions): LocalDB
}
