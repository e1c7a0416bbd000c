import type { Token } from '../../../sync/http-transport.ts'
import type { AnyJson } from './documents.ts'

/** Where collections with a `sync` option sync. */
export interface SyncServer {
  url: string
  /** A function is asked at the start, and again when the server refuses its token. */
  token: Token
  /** Without it, each collection's space is the last part of its `syncAdapterPath`. */
  space?: string | undefined
  /** The name that a collection has on the server, where that differs: `{ outbox: 'reports' }`. */
  serverCollections?: Readonly<Record<string, string>> | undefined
}

export interface SyncDefinition {
  /** One of `JSONStore.syncOptions`, or 0 for downstream, 1 for upstream and 2 for none. The default is `SYNC_NONE`. */
  syncPolicy?: string | number
  syncAdapterPath?: string
  onSyncSuccess?(message: string): void
  onSyncFailure?(message: string): void
}

interface SyncIssue {
  /** Names the entry, for `dismissSyncIssue`. */
  key: number
  /** The document's id on this device, if it is here now. */
  _id: number | null
}

/** Each version is a `json`, or `null` for no document. */
export interface SyncConflict<T = AnyJson> extends SyncIssue {
  /** The paths that both sides changed. Empty when the conflict is over the whole document. */
  fields: string[]
  base: T | null
  local: T | null
  remote: T | null
  merged: T | null
}

export interface SyncRejection<T = AnyJson> extends SyncIssue {
  direction: 'push' | 'pull'
  reason: string
  /** What was refused; `null` for a removal. */
  json: T | null
}
