import { type FileHandle, open } from 'node:fs/promises'
import type Database from 'better-sqlite3-multiple-ciphers'
import { hasCode } from '../../errors.ts'
import type {
  Connection,
  Snapshot,
  SnapshotOptions,
  SqlValue,
  Statement,
  StatementResult,
  StorageInfo,
} from '../driver.ts'
import { storageError } from '../errors.ts'
import { configure } from '../setup.ts'
import { StatementCache } from '../statement-cache.ts'
import { compactFile, type DatabaseFile, snapshotOf } from './copies.ts'
import { pacer } from './pacer.ts'

const CACHE_MEGABYTES = 96

async function openDatabase({ Database, path, key }: DatabaseFile): Promise<Database.Database> {
  const database = new Database(path, { timeout: 0 })
  try {
    await configure((text) => database.pragma(text, { simple: true }), key, CACHE_MEGABYTES)
    return database
  } catch (error) {
    database.close()
    throw error
  }
}

/** Runs `work` at once, unless the event loop is due a turn first. Every call goes through it, so none overtakes. */
function paced<T>(work: () => T): Promise<T> {
  const pause = pacer.pause()
  if (pause) return pause.then(work)
  try {
    return Promise.resolve(work())
  } catch (error) {
    return Promise.reject(error)
  }
}

/** Moves the WAL into the main file, unless the disk has no room for that. */
function tryCheckpoint(database: Database.Database): boolean {
  try {
    database.pragma('wal_checkpoint(TRUNCATE)')
    return true
  } catch (error) {
    if (hasCode(storageError(error), 'STORAGE_FULL')) return false
    throw error
  }
}

export class NodeConnection implements Connection {
  readonly #file: DatabaseFile
  #database: Database.Database
  readonly #statements = new StatementCache<Database.Statement>()
  /** Stays open as long as the database: closing any handle of a file drops the process's locks on it. */
  #reader: FileHandle | undefined

  private constructor(file: DatabaseFile, database: Database.Database) {
    this.#file = file
    this.#database = database
  }

  static async open(file: DatabaseFile): Promise<NodeConnection> {
    // The key is needed again to compact, and the app may wipe its own copy.
    const own = { ...file, key: file.key && Uint8Array.from(file.key) }
    return new NodeConnection(own, await openDatabase(own))
  }

  query(statement: Statement): Promise<SqlValue[]> {
    return paced(() => this.#rows(statement))
  }

  queryNow(statement: Statement): SqlValue[] | undefined {
    return pacer.pause() ? undefined : this.#rows(statement)
  }

  pause(): Promise<void> | undefined {
    return pacer.pause()
  }

  batch(statements: readonly Statement[]): Promise<StatementResult[]> {
    return paced(() => this.#batch(statements))
  }

  begin(): Promise<void> {
    return paced(() => void this.#run('BEGIN IMMEDIATE'))
  }

  commit(): Promise<void> {
    return paced(() => void this.#run('COMMIT'))
  }

  rollback(): Promise<void> {
    return paced(() => this.#rollback())
  }

  /** The store's lock file keeps others out while the database is closed. */
  async compact(cleanup: readonly Statement[]): Promise<void> {
    await this.#close()
    try {
      await compactFile(this.#file, cleanup)
    } finally {
      this.#database = await openDatabase(this.#file)
    }
  }

  /** While checkpoints are held back, writes go to the WAL alone and the main file stays as it is. */
  async snapshot(options: SnapshotOptions = {}): Promise<Snapshot> {
    const database = this.#database
    const [isWalEmpty, interval] = await paced(() => {
      const result = [tryCheckpoint(database), database.pragma('wal_autocheckpoint', { simple: true })] as const
      database.pragma('wal_autocheckpoint=0')
      return result
    })
    try {
      // Otherwise the WAL is copied too, and writes must wait.
      if (isWalEmpty) options.onFrozen?.()
      this.#reader ??= await open(this.#file.path, 'r')
      return await snapshotOf({ ...this.#file, reader: this.#reader, withWal: !isWalEmpty }, options)
    } finally {
      database.pragma(`wal_autocheckpoint=${interval}`)
    }
  }

  async storage(): Promise<StorageInfo> {
    return { backend: 'file', persistent: true }
  }

  async close(): Promise<void> {
    await this.#close()
    this.#file.key?.fill(0)
  }

  async #close(): Promise<void> {
    await paced(() => this.#database.close())
    this.#statements.clear()
    await this.#reader?.close()
    this.#reader = undefined
  }

  #batch(statements: readonly Statement[]): StatementResult[] {
    const runAll = () => statements.map((one) => (one.column ? this.#rows(one) : this.#run(one.sql, one.params)))
    if (statements.length === 1 || this.#database.inTransaction) return runAll()
    this.#run('BEGIN IMMEDIATE')
    try {
      const results = runAll()
      this.#run('COMMIT')
      return results
    } catch (error) {
      this.#rollback()
      throw error
    }
  }

  #rollback(): void {
    if (this.#database.inTransaction) this.#run('ROLLBACK')
  }

  #prepare(sql: string): Database.Statement {
    let prepared = this.#statements.get(sql)
    if (!prepared) {
      prepared = this.#database.prepare(sql)
      // Rows come fastest as bare values, which gives their first column.
      if (prepared.reader && prepared.columns().length === 1) prepared.pluck()
      this.#statements.keep(sql, prepared)
    }
    return prepared
  }

  #run(sql: string, params: readonly SqlValue[] = []): number {
    return this.#prepare(sql).run(...params).changes
  }

  #rows({ sql, params, column, maxText, single }: Statement): SqlValue[] {
    const prepared = this.#prepare(sql)
    if (single) {
      const value = prepared.get(...params) as SqlValue | undefined
      return value === undefined ? [] : [value]
    }
    if (maxText === undefined) {
      const rows = prepared.all(...params)
      const isBare = typeof rows[0] !== 'object' || rows[0] === null
      return (isBare ? rows : rows.map((row) => (row as Record<string, unknown>)[column as string])) as SqlValue[]
    }
    const values: SqlValue[] = []
    let length = 0
    for (const value of prepared.iterate(params) as Iterable<SqlValue>) {
      values.push(value)
      if (typeof value === 'string') length += value.length
      if (length > maxText) break
    }
    return values
  }
}
