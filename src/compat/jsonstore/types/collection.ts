import type { AnyJson, DirtyDocument, FlatQuery, JSONStoreDocument, PlainQueryPart, QueryPart } from './documents.ts'
import type { Callbacks, JSONStoreError, JSONStorePromise } from './promise.ts'
import type { Adapter } from './remote.ts'
import type { SyncConflict, SyncRejection } from './sync.ts'

type OneOrMore<T> = T | readonly T[]

export interface WriteOptions extends Callbacks<number> {
  /** The default is `true`. */
  markDirty?: boolean
  /** @deprecated Use `markDirty`. */
  push?: boolean
}

export interface AddOptions extends WriteOptions {
  /** Indexed for every document of the call, and not put into `json`. */
  additionalSearchFields?: FlatQuery
}

export interface RemoveOptions extends WriteOptions {
  /** Queries are fuzzy unless this is set. */
  exact?: boolean
}

export interface ChangeOptions extends Callbacks<number> {
  /** The fields that identify a document. */
  replaceCriteria?: readonly string[]
  addNew?: boolean
  /** The default is `false`. */
  markDirty?: boolean
}

export interface FindOptions<Result> extends Callbacks<Result[]> {
  exact?: boolean
  /** A negative one gives the newest documents. */
  limit?: number
  offset?: number
  /** Such as `[{ name: 'ASC' }, { age: 'DESC' }]`. */
  sort?: readonly Record<string, string | undefined>[]
}

/** With `filter`, each result has only those fields. Apart from `_id` and `json` their values are strings. */
type Finder<T, Arguments extends unknown[]> = {
  (...input: [...Arguments, options: FindOptions<AnyJson> & { filter: readonly string[] }]): JSONStorePromise<AnyJson[]>
  (...input: [...Arguments, options?: FindOptions<JSONStoreDocument<T>>]): JSONStorePromise<JSONStoreDocument<T>[]>
}

type Target<T> = OneOrMore<number | JSONStoreDocument<T> | FlatQuery>

/** An accessor, for documents whose `json` has type `T`. */
export interface JSONStoreCollection<T = AnyJson> {
  readonly name: string
  readonly username: string
  readonly searchFields: Record<string, string>
  readonly additionalSearchFields: Record<string, string>
  adapter: Adapter | undefined
  /** Resolves to 0 when the collection was created, and to 1 when it existed. */
  readonly promise: JSONStorePromise<0 | 1>

  add(data: OneOrMore<T>, options?: AddOptions): JSONStorePromise<number>
  replace(documents: OneOrMore<JSONStoreDocument<T>>, options?: WriteOptions): JSONStorePromise<number>
  /** `{}` removes everything. */
  remove(target: Target<T>, options?: RemoveOptions): JSONStorePromise<number>
  /** Replaces the documents that match each input on `replaceCriteria`. Gives the number replaced and added. */
  change(data: readonly T[], options?: ChangeOptions): JSONStorePromise<number>
  clear(options?: Callbacks<0>): JSONStorePromise<0>
  removeCollection(options?: Callbacks<0>): JSONStorePromise<0>

  /** Matches by "contains, ignoring case" unless `exact` is set. */
  find: Finder<T, [query: OneOrMore<FlatQuery>]>
  findAll: Finder<T, []>
  advancedFind: Finder<T, [parts: readonly (QueryPart | PlainQueryPart)[]]>
  findById(
    ids: OneOrMore<number>,
    options?: Callbacks<JSONStoreDocument<T>[]>,
  ): JSONStorePromise<JSONStoreDocument<T>[]>
  count(
    query?: FlatQuery | Callbacks<number>,
    options?: Callbacks<number> & { exact?: boolean },
  ): JSONStorePromise<number>

  getAllDirty(options?: Callbacks<DirtyDocument<T>[]>): JSONStorePromise<DirtyDocument<T>[]>
  countAllDirty(options?: Callbacks<number>): JSONStorePromise<number>
  isDirty(target: number | OneOrMore<JSONStoreDocument<T>>, options?: Callbacks<0 | 1>): JSONStorePromise<0 | 1>
  /** Takes what `getAllDirty` gave. A document that has changed since stays dirty, and is not counted. */
  markClean(documents: readonly JSONStoreDocument<T>[]): JSONStorePromise<number, JSONStoreError | number>

  /** Runs the collection's `syncPolicy`. The outcome also goes to `onSyncSuccess` or `onSyncFailure`. */
  sync(options?: Callbacks<0>): JSONStorePromise<0>
  /** Not in IBM's API, like the next two. Oldest first. */
  getSyncConflicts(options?: Callbacks<SyncConflict<T>[]>): JSONStorePromise<SyncConflict<T>[]>
  getSyncRejections(options?: Callbacks<SyncRejection<T>[]>): JSONStorePromise<SyncRejection<T>[]>
  /** Forgets a conflict or a rejected push. */
  dismissSyncIssue(entry: { key: number }, options?: Callbacks<0>): JSONStorePromise<0>

  /** Adds a method to all collections. Gives 0, or an error code. */
  enhance(name: string, method: (this: JSONStoreCollection, ...input: never[]) => unknown): number
  toString(limit?: number, offset?: number): JSONStorePromise<Description<T> | JSONStoreError, never>

  /** @deprecated Use `add` with `markDirty: false`. */
  store: this['add']
  /** @deprecated Use `replace` with `markDirty: false`. */
  refresh: this['replace']
  /** @deprecated Use `remove` with `markDirty: false`. */
  erase: this['remove']
  /** @deprecated Use `getAllDirty`. */
  getPushRequired: this['getAllDirty']
  /** @deprecated Use `countAllDirty`. */
  pushRequiredCount: this['countAllDirty']
  /** @deprecated Use `isDirty`. */
  isPushRequired: this['isDirty']
  /** Sends dirty documents to the adapter. Resolves to one error for each that stays dirty. */
  push(target?: Callbacks<0> | OneOrMore<number> | OneOrMore<JSONStoreDocument<T>>): JSONStorePromise<JSONStoreError[]>
  pushSelected(documents: OneOrMore<JSONStoreDocument<T>>, options?: Callbacks<0>): JSONStorePromise<JSONStoreError[]>
  /** Adds what the adapter's `load` procedure gives, as clean documents. */
  load(options?: Callbacks<number>): JSONStorePromise<number>
}

interface Description<T> {
  collection: JSONStoreCollection<T>
  docs?: JSONStoreDocument<T>[]
}
