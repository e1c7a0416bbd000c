// What the store promises to sync, the faces and the CLI. They know its tables only through this.

import type { Clock } from '../../clock.ts'
import type { Sink } from '../../observable.ts'
import type { Row } from '../../query/document.ts'
import type { JsonDocument } from '../../query/json.ts'
import type { SqlValue, Statement, StatementResult } from '../../sql/driver.ts'
import type { BlindWrite, Write } from '../group-commit.ts'
import type { CommitListener } from '../live/commits.ts'
import type { PendingQuery, WithPending } from '../read/with-pending.ts'
import type { IndexSpec } from '../schema/spec.ts'
import type { Change } from '../types/collection.ts'
import type { CollectionOptions } from '../types/store.ts'
import type { AfterInsert, ChangeFilter } from '../write/change-log.ts'

/** The prefix keeps it apart from the collections. The first release needs it to undo a trial. */
type ExtensionTable = `hv_${string}`

/**
 * An open store, or one of its transactions.
 *
 * Calls take turns with the app's own, in the order they were made. Anything that touches the database must run inside
 * `read` or `write`, except `isOnTrial`, which takes its own turn. A method that returns statements or a `BlindWrite`
 * has done nothing yet: hand them to `write`, or inside a turn to `sql`.
 */
export interface InternalStore {
  readonly sql: Sql
  readonly clock: Clock
  readonly crypto: Crypto
  /** Where tabs share the store: the same for all that may write at one time. A migration starts a new group. */
  readonly tabGroup: string | undefined
  newId(): string
  /** Throws `STORE_CLOSED` or `TRANSACTION_CLOSED`. */
  assertOpen(): void
  /** No write of this page comes between the steps of `work`. */
  read<T>(work: () => Promise<T>): Promise<T>
  /**
   * All or nothing, with no other writer in between, and on disk when it resolves (in a transaction, when that does).
   * A function may be run again after a rollback, and must not wait for the network.
   */
  write<T>(write: Write<T>): Promise<T>
  /** The collection need not exist: it reads as empty, and its first write creates it. */
  collection(name: string): InternalCollection
  /** The pending changes of collections that exist, in one round trip. */
  countPending(collections: readonly InternalCollection[]): Promise<number>
  /** Whether a release on trial has migrated the store. Any write may then be undone, so none may leave the device. */
  isOnTrial(): Promise<boolean>
  setVersion(version: number): BlindWrite<void>
  /**
   * Creates an extension's table unless it exists. It is encrypted, backed up and compacted with the documents, and
   * commits with them. When a trial fails it gets its rows back, or is dropped if the trial created it. Rows are known
   * by the primary key, so never change the key of a row, nor the rows of a table that has no key.
   */
  createTable(name: ExtensionTable, definition: string): Statement
  /** An SQL expression for whether an extension's table has been created. */
  hasTableSql(name: ExtensionTable): string
}

/** For an extension's own tables. Each call but `atomically` is one round trip. */
export interface Sql {
  /** The column `v` of a query. */
  values(sql: string, ...params: SqlValue[]): Promise<SqlValue[]>
  /** The column `v` of a query, parsed as JSON. */
  rows<T>(sql: string, ...params: SqlValue[]): Promise<T[]>
  /** All or nothing. */
  run(statements: readonly Statement[]): Promise<StatementResult[]>
  apply<T>(write: BlindWrite<T>): Promise<T>
  /** A part of the open transaction. If the store refuses a document in it, the rest can go on. */
  atomically<T>(work: () => Promise<T>): Promise<T>
}

/** Every write through it keeps indexes, search words, live queries, other tabs and a trial's journal up to date. */
export interface InternalCollection {
  readonly name: string
  /** Stands for the collection in an extension's tables. It never changes, and is safe between quotes in SQL. */
  readonly key: string
  readonly store: InternalStore
  readonly sql: Sql
  readonly log: ChangeLog
  readonly remote: RemoteWrites
  /** Takes a turn. What `work` reads through its argument is of one state, also while other tabs write. */
  read<T>(work: (collection: InternalCollection) => Promise<T>): Promise<T>
  getWithPending(id: string): Promise<WithPending | undefined>
  /** What `accept` makes of the candidates for a query, in its order. It turns one down with `undefined`. */
  findWithPending<T>(query: PendingQuery, accept: (candidate: WithPending) => T | undefined): Promise<T[]>
  /** An SQL expression for a document's stored text, or NULL. `id` is an expression for its stored id. */
  textSql(id: string): string
  /** Checks and copies a document of the app's, gives it an id, and runs it through the collection's schema. */
  prepare(document: unknown): Row | Promise<Row>
  /** Notes stored documents that the app is about to get, so that its schema does not transform them again. */
  handOut(versions: readonly (object | null | undefined)[]): void
  /** Inserts or replaces, as a pending change. */
  put(rows: readonly Row[]): BlindWrite<void>
  /** Gives whether any was there. Without `track`, their pending changes go too. */
  remove(ids: readonly string[], track: boolean, afterInsert: AfterInsert): BlindWrite<boolean>
  /** As last read from the file. Another tab may have changed them since. */
  knownIndexes(): readonly IndexSpec[]
  /** Keeps the indexes that it has. */
  addIndexes(indexes: readonly IndexSpec[]): Promise<void>
  /** Replaces its indexes and search fields. */
  declare(options: Pick<CollectionOptions, 'indexes' | 'search'>): Promise<void>
  /** Hears of each commit that changed a document, from any tab. Returns the function that stops this. */
  onCommit(listener: CommitListener): () => void
  /** Runs a read now, and after changes to the documents or the log. `sink` gets each result that differs. */
  watch(run: () => Promise<JsonDocument[]>, sink: Sink<JsonDocument[]>): () => void
}

/**
 * The changes that have been made on this device and not yet acknowledged: one at most for each document, written in the
 * same transaction as that. Each change to a document that has been listed gives it a higher revision. Revisions come
 * from one counter for the whole store and never fall from one commit to the next, but different documents can share one.
 */
export interface ChangeLog {
  /** Oldest first. An insert that is removed before it was ever listed leaves no change. */
  list(limit: number): BlindWrite<Change<JsonDocument>[]>
  /** As `list`, without the documents. */
  heads(limit: number, filter: ChangeFilter): BlindWrite<Omit<Change, 'doc'>[]>
  /** Clears those that still have the revision given, and counts them. So an edit made during a push stays pending. */
  acknowledge(changes: readonly Omit<Change, 'doc'>[]): BlindWrite<number>
  /** Drops pending changes whatever their revision, and leaves the documents as they are. */
  forget(ids: readonly string[]): Statement[]
  /** Makes documents that exist pending, without changing them. */
  markUpdated(ids: readonly string[]): Statement[]
  /** From then on, its inserts have a lower revision than later ones in any collection. This holds whoever writes. */
  keepOrder(): Statement
  /** Gives each insert that was listed and then edited its first revision back, unless it is in sync's outbox. */
  restoreInsertOrder(): Statement
  /** Has a statement of an extension's wake those who `watch`, if it changes a row. */
  notifying(statement: Statement): Statement
  /** A logged removal holds its document. This keeps only `members`, each from the member that its value names. */
  trimRemovals(members: Readonly<Record<string, string>>, id?: string): Statement
  /** An SQL expression for whether a document, also a removed one, has a change. `id` is one for its stored id. */
  isPendingSql(id: string): string
  /** Likewise, for whether that change is an insert. */
  isInsertSql(id: string): string
  /**
   * An SQL expression that holds if `list` has gone over the collection's documents since it was last empty. It may
   * also hold after one write of many untracked documents, which leaves the same trace in the file.
   */
  wasListedSql(): string
}

/** Writes of what came from elsewhere. Unless asked to, they leave no pending change, so nothing is echoed back. */
export interface RemoteWrites {
  /** Refuses what the store or the schema would. The row is the document as it came, with any fields of a newer app. */
  check(document: JsonDocument): Promise<Row>
  /**
   * Removes, then puts; all or nothing. For documents without a pending change. It serves equally for one that was
   * removed elsewhere and for one that this device may no longer hold. `before` runs ahead of the put.
   */
  apply(rows: readonly Row[], removedIds: readonly string[], before?: readonly Statement[]): Promise<void>
  /** Stores the outcome of a merge in place of a document and its change; all or nothing. `null` removes it. */
  replace(id: string, row: Row | null, options: { pending: boolean; before?: readonly Statement[] }): Promise<void>
  /** `replace` for a row that is not pending, in one round trip. */
  put(row: Row): BlindWrite<void>
  /**
   * Creates the collection if need be. From then on, a write that replaces or removes a document first copies its text
   * to `base` in its row of `hv_sync_docs`, if it has one and that is NULL. This holds whoever writes, until the
   * collection is dropped. Backups and `compact` erase the copies that a removed document no longer needs.
   */
  keepBaseCopies(): Statement[]
  /** An SQL expression for whether `keepBaseCopies` holds, which is so for a collection that syncs. */
  keepsBaseCopiesSql(): string
}
