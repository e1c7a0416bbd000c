import type { KeyStore } from '../../../key-store.ts'
import type { Driver } from '../../../sql/driver.ts'
import type { JSONStoreCollection } from './collection.ts'
import type { AnyJson, JSONStoreDocument, QueryPartConstructor } from './documents.ts'
import type { Callbacks, JSONStoreDeferred, JSONStorePromise } from './promise.ts'
import type { Adapter } from './remote.ts'
import type { SecurityUtilsApi } from './security.ts'
import type { SyncDefinition, SyncServer } from './sync.ts'

/** Each is kept until it is given again. `undefined` takes one back. */
export interface Configuration {
  /** The folder of the stores, on Node. */
  directory?: string | undefined
  /** Replaces the platform's own way of keeping stores. */
  driver?: Driver | undefined
  /** Replaces the driver's own way of keeping key records. */
  keyStore?: KeyStore | undefined
  /** Holds the keys of stores that are opened with `requireOperatingSystemSecurity`. */
  secureKeyStore?: KeyStore | undefined
  /** What the paths of `WLResourceRequest` and of adapters go after. */
  serverUrl?: string | undefined
  /** Where collections with a `sync` option sync. */
  sync?: SyncServer | undefined
  /** Hears the events that `analytics: true` turns on. */
  onAnalytics?: ((event: AnalyticsEvent) => void) | undefined
}

export interface FileInfo {
  /** The user name. */
  name: string
  size: number
  isEncrypted: boolean
}

export type AnalyticsEvent =
  | { type: 'fileInfo'; files: FileInfo[] }
  | {
      type: 'operation'
      /** As the `src` of an error. */
      operation: string
      collection: string
      username: string
      startTime: number
      endTime: number
      /** 0, or the error code. */
      code: number
    }

/** The type of each field: `'string'`, `'integer'`, `'number'` or `'boolean'`. */
export type SearchFields = Record<string, string>

export interface CollectionDefinition {
  searchFields?: SearchFields
  additionalSearchFields?: SearchFields
  adapter?: Adapter
  sync?: SyncDefinition
}

interface User {
  username?: string
  /** Encrypts the store. */
  password?: string
  requireOperatingSystemSecurity?: boolean
}

export interface InitOptions extends User, Callbacks<0 | 1> {
  /** Forgets earlier accessors. It deletes no data. */
  clear?: boolean
  dropCollection?: boolean
  analytics?: boolean
  /** Has no effect: keys are always generated on the device. */
  localKeyGen?: boolean
  /** Has no effect: a password always gets 600,000 rounds. */
  pbkdf2Iterations?: number
}

type FileContent = Blob | ArrayBuffer | Uint8Array

export interface ImportOptions extends User {
  /** The content of the `-wal` file beside the source, when there is one and the source is not a path. */
  wal?: FileContent
}

export interface ImportResult {
  /** The number of rows that each collection got, tombstones included. */
  imported: Record<string, number>
  /** The file's other collections: those without a definition, and those imported before. */
  skipped: string[]
}

export interface JSONStoreApi {
  /** Opens the user's store and these collections. Resolves to the accessors by name. */
  init<Name extends string>(
    collections: Record<Name, CollectionDefinition>,
    options?: InitOptions,
  ): JSONStoreDeferred<Record<Name, JSONStoreCollection>>
  get<T = AnyJson>(name: string): JSONStoreCollection<T> | undefined
  closeAll(options?: Callbacks<0>): JSONStorePromise<0>
  /** Closes, then deletes the data and keys of one user or of all. */
  destroy(usernameOrOptions?: string | Callbacks<0>, options?: Callbacks<0>): JSONStoreDeferred<0>
  changePassword(
    oldPassword: string,
    newPassword: string,
    usernameOrOptions?: string | Callbacks<0>,
    options?: Callbacks<0>,
  ): JSONStorePromise<0>
  fileInfo(): JSONStorePromise<FileInfo[]>
  startTransaction(): JSONStorePromise<0>
  commitTransaction(): JSONStorePromise<0>
  rollbackTransaction(): JSONStorePromise<0>
  /** Gives an error code for bad arguments. */
  documentify<T extends object>(id: number | string, json: T): JSONStoreDocument<T> | 1 | 5
  getErrorMessage(code: number): string
  QueryPart: QueryPartConstructor
  readonly syncOptions: Readonly<Record<'SYNC_NONE' | 'SYNC_DOWNSTREAM' | 'SYNC_UPSTREAM' | 'SYNC_BOTH', string>>
  /** Has no effect: a password always encrypts. */
  setEncryption(flag: boolean): JSONStorePromise<0>

  /** @deprecated Use `init`. Gives an error code for bad arguments. */
  initCollection<T = AnyJson>(
    name: string,
    searchFields: SearchFields,
    options?: InitOptions & Omit<CollectionDefinition, 'searchFields'> & { load?: boolean },
  ): JSONStoreCollection<T> | number
  /** @deprecated Use the `password` option of `init`. */
  usePassword(password: string): boolean
  /** @deprecated Use the `password` option of `init`. */
  clearPassword(): boolean

  /** Not in IBM's API. Throws a `HaversackError` for a bad option. */
  configure(options: Configuration): void
  /** Not in IBM's API. Copies a plain `USER.sqlite` of Android or iOS, given as its content or on Node as a path. */
  importStore(
    source: FileContent | string,
    collections: Record<string, CollectionDefinition>,
    options?: ImportOptions,
  ): Promise<ImportResult>
}

export interface WLNamespace {
  JSONStore: JSONStoreApi
  SecurityUtils: SecurityUtilsApi
  constant: { ASCENDING: 'asc'; DESCENDING: 'desc' }
}
