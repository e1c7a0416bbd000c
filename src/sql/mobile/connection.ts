import { HaversackError, messageOf } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'
import type {
  Connection,
  Snapshot,
  SnapshotOptions,
  SqlValue,
  Statement,
  StatementResult,
  StorageInfo,
} from '../driver.ts'
import { inStore, sizeOfStore } from './attach.ts'
import { PIECE } from './pieces/limits.ts'
import { command, type PluginDatabase, UNCOUNTED, wantsResult } from './plugin.ts'
import { withPluginErrors } from './plugin-errors.ts'

const BEGIN = command('BEGIN IMMEDIATE')
const COMMIT = command('COMMIT')

export class PluginConnection implements Connection {
  readonly snapshot?: (options?: SnapshotOptions) => Promise<Snapshot>
  // Half, since the row that passes it goes along.
  readonly maxWriteText = PIECE / 2
  readonly #database: PluginDatabase
  readonly #backend: string
  /** Several plugins run each call on any free thread, so the order is kept here. */
  readonly #turns = createMutex()
  #inTransaction = false
  #closed = false

  constructor(database: PluginDatabase, backend: string, readFile: (() => Promise<Uint8Array>) | undefined) {
    this.#database = database
    this.#backend = backend
    if (readFile) this.snapshot = ({ cleanup = [] } = {}) => this.#turn(() => this.#snapshot(cleanup, readFile))
  }

  query(statement: Statement): Promise<SqlValue[]> {
    return this.#turn(() => this.#database.read(inStore(statement)))
  }

  batch(batch: readonly Statement[]): Promise<StatementResult[]> {
    const statements = batch.map(inStore)
    return this.#turn(() => this.#batch(statements))
  }

  begin(): Promise<void> {
    return this.#turn(async () => {
      await this.#database.write(BEGIN)
      this.#inTransaction = true
    })
  }

  commit(): Promise<void> {
    return this.#turn(async () => {
      await this.#database.write(COMMIT)
      this.#inTransaction = false
    })
  }

  rollback(): Promise<void> {
    return this.#turn(() => this.#rollback())
  }

  compact(cleanup: readonly Statement[]): Promise<void> {
    return this.#turn(() => this.#compact(cleanup))
  }

  async storage(): Promise<StorageInfo> {
    return { backend: this.#backend, persistent: true }
  }

  size(): Promise<number> {
    return this.#turn(() => sizeOfStore(this.#database))
  }

  close(): Promise<void> {
    return this.#turn(() => {
      this.#closed = true
      return this.#database.close()
    })
  }

  #turn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turns(() => {
      // Cordova never answers a call on a closed database.
      if (this.#closed) throw new HaversackError('STORE_CLOSED', 'The store is closed. Open it again.')
      return withPluginErrors(work())
    })
  }

  async #batch(statements: readonly Statement[]): Promise<StatementResult[]> {
    if (this.#inTransaction || statements.length <= 1) return this.#run(statements)
    try {
      return await (this.#database.transact?.(statements) ?? this.#transact(statements))
    } catch (error) {
      // The first error is the one that explains.
      await this.#rollback().catch(() => {})
      throw error
    }
  }

  async #transact(statements: readonly Statement[]): Promise<StatementResult[]> {
    return (await this.#run([BEGIN, ...statements, COMMIT])).slice(1, -1)
  }

  /** Neighbours that want no result share a crossing, where the plugin allows. */
  async #run(statements: readonly Statement[]): Promise<StatementResult[]> {
    const database = this.#database
    const results: StatementResult[] = []
    while (results.length < statements.length) {
      const start = results.length
      let end = start
      while (database.writeAll && end < statements.length && !wantsResult(statements[end] as Statement)) end++
      if (end - start > 1) {
        await database.writeAll?.(statements.slice(start, end))
        while (results.length < end) results.push(UNCOUNTED)
      } else {
        const statement = statements[start] as Statement
        results.push(await (statement.column ? database.read(statement) : database.write(statement)))
      }
    }
    return results
  }

  async #rollback(): Promise<void> {
    this.#inTransaction = false
    await this.#database.write(command('ROLLBACK')).catch((error) => {
      if (!/no transaction is active/.test(messageOf(error))) throw error
    })
  }

  /** The plugins cannot rename a file, so SQLite builds the new one in memory and commits it through the WAL. */
  async #compact(cleanup: readonly Statement[]): Promise<void> {
    try {
      await this.#batch(cleanup.map(inStore))
      await this.#checkpoint()
      await this.#database.write(command('VACUUM store'))
    } catch (error) {
      // Gives back the space that the attempt took.
      await this.#checkpoint().catch(() => {})
      throw error
    }
    await this.#checkpoint()
  }

  async #checkpoint(): Promise<void> {
    const checkpoint = { sql: 'PRAGMA store.wal_checkpoint(TRUNCATE)', params: [], column: 'busy' }
    if ((await this.#database.read(checkpoint))[0] !== 0) throw new Error('database is locked')
  }

  async #snapshot(cleanup: readonly Statement[], readFile: () => Promise<Uint8Array>): Promise<Snapshot> {
    await this.#compact(cleanup)
    const bytes = await readFile()
    if (!(bytes instanceof Uint8Array) || bytes.length !== (await sizeOfStore(this.#database))) {
      throw new HaversackError('INVALID_ARGUMENT', '`files.read` must give the whole file as a Uint8Array.')
    }
    return {
      size: bytes.length,
      read: async (offset, length) => new Uint8Array(bytes.subarray(offset, offset + length)),
      release: async () => {},
    }
  }
}
