import type { HaversackError } from '../errors.ts'
import type { Subscribable } from '../observable.ts'
import type { AnyDocument, Stored } from '../store/public.ts'
import type { Token } from './http-transport.ts'
import type { Transport } from './protocol.ts'

type Document = Stored<AnyDocument>

export type Direction = 'both' | 'pull' | 'push'

/** Changes from this device and from elsewhere that could not both stand. `null` is no document. */
export interface Clash {
  collection: string
  id: string
  /** What both started from; `null` also when that is not known. */
  base: Document | null
  local: Document | null
  remote: Document | null
  /** The paths that both changed. Empty when the clash is over the whole document. */
  fields: string[]
  /** What the document became or, for a resolver, is about to become. */
  merged: Document | null
}

/** Returns the document to keep, `null` to remove it, or `undefined` to accept `merged`. */
export type Resolver = (clash: Clash) => AnyDocument | null | undefined | Promise<AnyDocument | null | undefined>

/**
 * How a field that two devices changed is merged: a number by adding both changes, an array as a set of values, or an
 * array of objects item by item, matched by the field `key`.
 *
 * @example const rules: Record<string, MergeRule> = { left: 'counter', tags: 'set', lines: { key: 'sku' } }
 */
export type MergeRule = 'counter' | 'set' | { readonly key: string }

export interface Conflict extends Clash {
  /** Names the entry, for `dismiss`. */
  key: number
}

export interface Rejection {
  key: number
  collection: string
  id: string
  /** `push`: the server refused a local change. `pull`: the store cannot take the server's document yet. */
  direction: 'push' | 'pull'
  reason: string
  /** The document that was refused; `null` for a removal. */
  doc: Document | null
}

export interface SyncStatus {
  /**
   * `offline` when the server cannot be reached, `error` when it or the store refuses. Both are retried. `paused` while
   * a migration can still be undone.
   */
  state: 'idle' | 'syncing' | 'offline' | 'error' | 'paused' | 'stopped'
  error: HaversackError | undefined
  /** Local changes still to be sent. */
  pending: number
  /** Documents sent and received since the last time that all was in sync. */
  pushed: number
  pulled: number
  conflicts: number
  rejected: number
  /** When a sync last left nothing to push or pull, in milliseconds since 1970 by this device's clock. It survives restarts. */
  lastSyncedAt: number | undefined
}

export type SyncOptions = {
  /** The server's name for a set of documents that people share. */
  space: string
  /** Names, or a direction for each name. */
  collections: readonly string[] | Readonly<Record<string, Direction>>
  /** `false` syncs only on `now()`. */
  live?: boolean
  /** Decides clashes. It runs inside a transaction, so it must not use the store, and it may run twice. */
  resolve?: Resolver
  /** Rules by collection and then by path, such as `{ stock: { left: 'counter' } }`. */
  merge?: Readonly<Record<string, Readonly<Record<string, MergeRule>>>>
} & (
  | {
      url: string
      /** A function is asked at the start, and again when the server refuses its token. */
      token: Token
    }
  | { transport: Transport }
)

export interface Sync {
  /** Resolves when nothing is left to push or pull, and rejects when that fails. */
  now(): Promise<void>
  /** Gives the status at once, then each change. */
  readonly status: Subscribable<SyncStatus>
  /** Oldest first. */
  conflicts(): Promise<Conflict[]>
  rejected(): Promise<Rejection[]>
  /** Forgets a conflict or a rejected push. */
  dismiss(entry: { key: number }): Promise<void>
  /**
   * Makes a rejected change again, so that the next sync sends it, and forgets the rejection.
   *
   * @example for (const entry of await sync.rejected()) if (entry.direction === 'push') await sync.retry(entry)
   */
  retry(rejection: Rejection): Promise<void>
  /** Resolves when sync no longer uses the store. Closing the store stops it too. */
  stop(): Promise<void>
}
