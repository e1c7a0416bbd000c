import { type FileHandle, open } from 'node:fs/promises'
import type Database from 'better-sqlite3-multiple-ciphers'
import type { Connection, Snapshot, SqlValue, Statement, StatementResult, StorageInfo } from '../driver.ts'
import { StatementCache } from '../statement-cache.ts'

export class NodeConnection implements Connection {
  readonly #database: Database.Database
  readonly #statements = new StatementCache<Database.Statement>()
  /** Stays open as long as the database: closing any handle of a file drops the process's locks on it. */
  #reader: FileHandle | undefined

  constructor(database: Database.Database) {
    this.#database = database
  }

  async query(statement: Statement): Promise<SqlValue[]> {
    return this.#rows(statement)
  }

  queryNow(statement: Statement): SqlValue[] {
    return this.#rows(statement)
  }

  async batch(statements: readonly Statement[]): Promise<StatementResult[]> {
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

  async begin(): Promise<void> {
    this.#run('BEGIN IMMEDIATE')
  }

  async commit(): Promise<void> {
    this.#run('COMMIT')
  }

  async rollback(): Promise<void> {
    this.#rollback()
  }

  /** While checkpoints are held back, writes go to the WAL alone and the main file stays as it is. */
  async snapshot(): Promise<Snapshot> {
    this.#reader ??= await open(this.#database.name, 'r')
    const reader = this.#reader
    this.#database.pragma('wal_checkpoint(TRUNCATE)')
    const { size } = await reader.stat()
    const interval = this.#database.pragma('wal_autocheckpoint', { simple: true })
    this.#database.pragma('wal_autocheckpoint=0')
    return {
      size,
      async read(offset, length) {
        const { buffer, bytesRead } = await reader.read(new Uint8Array(length), 0, length, offset)
        return buffer.subarray(0, bytesRead)
      },
      release: async () => {
        this.#database.pragma(`wal_autocheckpoint=${interval}`)
      },
    }
  }

  async storage(): Promise<StorageInfo> {
    return { backend: 'file', persistent: true }
  }

  async close(): Promise<void> {
    this.#database.close()
    await this.#reader?.close()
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
