// The types that `haversack/jsonstore` exports on every platform.

export type { JSONStoreCollection } from './types/collection.ts'
export type { DirtyDocument, JSONStoreDocument, QueryPart } from './types/documents.ts'
export type { JSONStoreError, JSONStorePromise } from './types/promise.ts'
export type { Adapter, WLResponse } from './types/remote.ts'
export type { AnalyticsEvent, CollectionDefinition, Configuration, InitOptions } from './types/store.ts'
export type { SyncConflict, SyncRejection } from './types/sync.ts'
