import type { Clock } from '../clock.ts'
import type { KeyStore } from '../key-store.ts'

/** Bound strings never hold NUL or a lone surrogate, and bound numbers are finite. */
export type SqlValue = string | number | null

export interface Statement {
  readonly sql: string
  /** One value for each `?`. */
  readonly params: readonly SqlValue[]
  /** Set on a statement that gives rows: the name of the one column to read. */
  readonly column?: string
  /** A hint, on a statement of one column: the driver may stop after the row that takes the text read past this many characters. */
  readonly maxText?: number
  /** A hint, on a statement of one column: it gives one row at most. */
  readonly single?: boolean
  /** Set on an INSERT, UPDATE or DELETE whose count of changed rows is wanted. It can cost a round trip. */
  readonly counted?: boolean
  /** What has happened if the statement changes a row. */
  readonly note?: CommitNote
}

export const statement = (sql: string, ...params: SqlValue[]): Statement => ({ sql, params })

/** Tells live queries of a write. Without `ids`, any document of the collection may have changed. */
export interface CommitNote {
  readonly collection: string
  readonly ids?: readonly string[] | undefined
  readonly removed: boolean
}

export function notesOf(statements: readonly Statement[], results: readonly StatementResult[]): CommitNote[] {
  const notes: CommitNote[] = []
  statements.forEach(({ note }, index) => {
    if (note && results[index] !== 0) notes.push(note)
  })
  return notes
}

/**
 * A column's values for a statement that names one; otherwise the rows that an INSERT, UPDATE or DELETE changed, not
 * counting those of triggers. Unless the statement is `counted`, the number may be too high.
 */
export type StatementResult = SqlValue[] | number

/**
 * An open SQLite database, version 3.39 or later with JSON and FTS5, set up so that a commit is on disk when it
 * resolves and no temporary file is written. Calls run in the order they were made. A failure rejects with SQLite's
 * own message, or with a `HaversackError` where the driver knows better.
 */
export interface Connection {
  query(statement: Statement): Promise<SqlValue[]>
  /** `query`, where SQLite runs on the caller's thread. Gives `undefined` when it cannot answer at once. */
  queryNow?(statement: Statement): SqlValue[] | undefined
  /** Where SQLite runs on the caller's thread: what to wait for, if timers and sockets are due a turn. */
  pause?(): Promise<void> | undefined
  /**
   * Runs statements in order and stops at the first failure. Outside a transaction the batch is one of its own: all
   * or nothing. Inside one it adds no atomicity, and may hold SAVEPOINT, RELEASE and ROLLBACK TO.
   */
  batch(statements: readonly Statement[]): Promise<StatementResult[]>
  /** Starts a transaction. Until it ends, nobody who shares the database sees its writes or makes any. */
  begin(): Promise<void>
  commit(notes?: readonly CommitNote[]): Promise<void>
  /** Succeeds also when SQLite has already rolled back by itself. */
  rollback(): Promise<void>
  /**
   * Commits `cleanup`, and rewrites the database so that its files hold its rows and nothing else. Row ids stay. It
   * survives a kill or a lack of space at any moment. No transaction, snapshot or other call may be under way.
   */
  compact(cleanup: readonly Statement[]): Promise<void>
  /**
   * The bytes that `compact` would leave now, unaffected by later writes; one at a time. Missing where the file is out
   * of reach.
   */
  snapshot?(options?: SnapshotOptions): Promise<Snapshot>
  /** Where the data lives, and whether the platform has promised not to evict it. */
  storage(): Promise<StorageInfo>
  close(): Promise<void>
  /** How much text one statement should write at most, where it has to cross a bridge. */
  readonly maxWriteText?: number
  /** Present where others can write the database while it is open here. */
  readonly sharing?: Sharing
}

export interface Sharing {
  /** A number that moves with every commit, no later than the first answer that could show it. */
  commits(): number
  /** Hears the notes of the others' commits, or `undefined` when some may have been missed. */
  listen(listener: (notes: readonly CommitNote[] | undefined) => void): void
  /** Keeps the others from writing while `work` reads. */
  hold<T>(work: () => Promise<T>): Promise<T>
}

export interface StorageInfo {
  backend: string
  persistent: boolean
}

export interface SnapshotOptions {
  /** Run on the copy, or on the database itself. */
  readonly cleanup?: readonly Statement[]
  /** The file that the bytes are meant for. Its disk may have room when the store's has none. */
  readonly destination?: string | undefined
  /** Called early by a driver that can take other calls while it makes the copy. */
  readonly onFrozen?: () => void
}

export interface Snapshot {
  readonly size: number
  read(offset: number, length: number): Promise<Uint8Array<ArrayBuffer>>
  release(): Promise<void>
}

export interface FileInfo {
  size: number
  /** Whether the file starts as an unencrypted SQLite database does. */
  plain: boolean
}

/** The right to use one store's file, from `acquire` until `release`. */
export interface StoreFile {
  /** Runs `work` while no other holder of this file runs theirs. Guards creating, re-keying and destroying. */
  exclusive<T>(work: () => Promise<T>): Promise<T>
  /** Throws if the work of `exclusive` is no longer alone, as when its page was stopped meanwhile. */
  assertExclusive?(): void
  /** Tells that `connect` will follow, and whether a key is derived first. The driver may use the time. */
  prepare?(awaitsKey: boolean): void
  /** Opens the database as SQLCipher 4 with a raw 32-byte key, or plain without one. Creates it when missing. */
  connect(key: Uint8Array | undefined): Promise<Connection>
  /** Rejects with `STORE_LOCKED` when anyone else has the store open. */
  assertUnused?(): Promise<void>
  destroy(): Promise<void>
  /** Creates the file from these bytes, whole or not at all. */
  restore?(chunks: AsyncIterable<Uint8Array<ArrayBuffer>>): Promise<void>
  release(): Promise<void>
}

/** How stores are kept on one platform. Only Haversack's own functions make one. */
export interface Driver {
  /** Where key records go when the app names no key store. */
  readonly keyStore: KeyStore
  /** @internal WebCrypto, where the platform has no global one. */
  readonly crypto?: typeof globalThis.crypto
  /** @internal For the store and its sync, in place of the system's. */
  readonly clock?: Clock
  /** @internal */
  list(): Promise<string[]>
  /** @internal `undefined` when the file is missing or empty. Changes nothing, and works while the store is open. */
  inspect(name: string): Promise<FileInfo | undefined>
  /**
   * @internal Rejects with `STORE_LOCKED` when the store is open elsewhere and the platform cannot share it. Names
   * arrive validated; `fileNameOf` makes them safe for a file system.
   */
  acquire(name: string): Promise<StoreFile>
}
