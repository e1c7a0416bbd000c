import { HaversackError, hasCode, messageOf } from '../errors.ts'
import type { Connection, SqlValue, Statement, StatementResult } from '../sql/driver.ts'
import { storageError } from '../sql/errors.ts'
import { constraintError } from './schema/unique.ts'

export const statement = (sql: string, ...params: SqlValue[]): Statement => ({ sql, params })

const SAVEPOINT = statement('SAVEPOINT step')
const RELEASE = statement('RELEASE step')
const UNDO = [statement('ROLLBACK TO step'), RELEASE]

/** Whether a statement named a table, column or index that is not there. It then did nothing. */
export function isSchemaMiss(error: unknown): boolean {
  return /no such (?:table|column|index)/.test(messageOf(error))
}

/** A connection with typed errors and transactions that nest. Callers take turns through a `Queue`. */
export class Session {
  readonly connection: Connection
  /** How many transactions are open, one within the other. */
  depth = 0
  #running = 0
  #started = 0
  /** After most failures SQLite may have rolled back by itself, and going on would commit the rest piecemeal. */
  #failure: HaversackError | undefined

  constructor(connection: Connection) {
    this.connection = connection
  }

  /** Whether the open transaction can only be rolled back. */
  get failed(): boolean {
    return this.#failure !== undefined
  }

  /** A number that stays the same while the database has nothing to do, and is NaN while it works. */
  get idleMark(): number {
    return this.#running > 0 ? Number.NaN : this.#started
  }

  query(query: Statement): Promise<SqlValue[]> {
    return this.#call(() => this.connection.query(query))
  }

  /** All or nothing, in one round trip. */
  async batch(statements: readonly Statement[]): Promise<StatementResult[]> {
    if (this.depth === 0 || statements.length === 1) return this.#send(statements)
    try {
      return (await this.#send([SAVEPOINT, ...statements, RELEASE])).slice(1, -1)
    } catch (error) {
      await this.#undo()
      throw error
    }
  }

  /** Runs `work` as a transaction, or as a part of the open one that can fail by itself. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const outermost = this.depth === 0
    await (outermost ? this.#call(() => this.connection.begin()) : this.#send([SAVEPOINT]))
    this.depth++
    try {
      const result = await work()
      await (outermost ? this.#call(() => this.connection.commit()) : this.#send([RELEASE]))
      return result
    } catch (error) {
      // The first error is the one that explains.
      await (outermost ? this.connection.rollback().catch(() => {}) : this.#undo())
      throw error
    } finally {
      this.depth--
      if (outermost) this.#failure = undefined
    }
  }

  #send(statements: readonly Statement[]): Promise<StatementResult[]> {
    return this.#call(() => this.connection.batch(statements))
  }

  async #undo(): Promise<void> {
    await this.#send(UNDO).catch((error) => {
      this.#failure ??= error
    })
  }

  async #call<T>(call: () => Promise<T>): Promise<T> {
    if (this.#failure) throw this.#failure
    this.#running++
    this.#started++
    try {
      return await call()
    } catch (cause) {
      const error = cause instanceof HaversackError ? cause : (constraintError(cause) ?? storageError(cause))
      if (this.depth > 0 && !hasCode(error, 'DUPLICATE_ID', 'UNIQUE_VIOLATION') && !isSchemaMiss(cause)) {
        this.#failure = error
      }
      throw error
    } finally {
      this.#running--
    }
  }
}
