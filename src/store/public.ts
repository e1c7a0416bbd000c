// What `haversack` exports on every platform.

export { type ErrorCode, HaversackError } from '../errors.ts'
export type { KeyStore } from '../key-store.ts'
export type { Subscribable } from '../observable.ts'
export { fieldPath } from '../query/path.ts'
export type { Driver } from '../sql/driver.ts'
export type {
  Change,
  Collection,
  Explanation,
  FindOptions,
  Page,
  PageOptions,
  SearchOptions,
  WriteOptions,
} from './types/collection.ts'
export type { AnyDocument, FieldPath, Filter, NewDocument, Sort, Stored, Update } from './types/document.ts'
export type { CollectionChange } from './types/live.ts'
export type {
  CollectionInfo,
  CollectionOptions,
  Compaction,
  Store,
  StoreInfo,
  StoreOptions,
  Transaction,
} from './types/store.ts'
export type { Salvaged, StoreUpdater } from './types/trial.ts'
