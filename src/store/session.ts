import { HaversackError, hasCode, messageOf } from '../errors.ts'
import {
  type CommitNote,
  type Connection,
  notesOf,
  type SqlValue,
  type Statement,
  type StatementResult,
  statement,
} from '../sql/driver.ts'
import { storageError } from '../sql/errors.ts'
import { guardOn } from './guard.ts'
import { type Commits, MAX_NOTED_IDS } from './live/commits.ts'
import { constraintError } from './schema/unique.ts'

const SAVEPOINT = statement('SAVEPOINT step')
const RELEASE = statement('RELEASE step')
const UNDO = [statement('ROLLBACK TO step'), RELEASE]

/** Whether a statement named a table, column or index that is not there. It then did nothing. */
export function isSchemaMiss(error: unknown): boolean {
  return /no such (?:table|column|index)/.test(messageOf(error))
}

const VERSION_GUARD = guardOn('hv_store', 'version')

function outdatedError(cause: unknown): HaversackError | undefined {
  if (!VERSION_GUARD.caused(cause)) return undefined
  return new HaversackError(
    'NEWER_VERSION',
    'Another release of the app has migrated the store in another tab. Reload the app.',
  )
}

/** A connection with typed errors and transactions that nest. Callers take turns through a `Queue`. */
export class Session {
  readonly connection: Connection
  /** How many transactions are open, one within the other. */
  depth = 0
  /** The same for all tabs that may write at one time. */
  generation = ''
  #running = 0
  #started = 0
  /** After most failures SQLite may have rolled back by itself, and going on would commit the rest piecemeal. */
  #failure: HaversackError | undefined

  readonly #commits: Commits
  /** What the open transaction has written. */
  #notes: CommitNote[] = []
  #notedIds = 0
  /** Runs with every commit, and fails once another tab has migrated the store. */
  #versionGuard: Statement[] = []

  constructor(connection: Connection, commits: Commits) {
    this.connection = connection
    this.#commits = commits
    connection.sharing?.listen((notes) => commits.publish(notes))
  }

  /** The epoch tells two trials apart, which may bring the store to the same version. */
  writeOnlyAt({ version, epoch }: { version: number; epoch: string | null }): void {
    if (!this.connection.sharing) return
    this.generation = `${version} ${epoch}`
    this.#versionGuard = [VERSION_GUARD.failIf('version<>? OR epoch IS NOT ?', version, epoch)]
  }

  /** Like `atomically`, also when another tab has migrated the store. */
  async atAnyVersion<T>(work: () => Promise<T>): Promise<T> {
    const guard = this.#versionGuard
    this.#versionGuard = []
    try {
      return await this.atomically(work)
    } finally {
      this.#versionGuard = guard
    }
  }

  /** Whether the open transaction can only be rolled back. */
  get failed(): boolean {
    return this.#failure !== undefined
  }

  /** A number that stays the same while the database has nothing to do, and is NaN while it works. */
  get idleMark(): number {
    return this.#running > 0 ? Number.NaN : this.#started
  }

  /** Runs work of the driver's that is no statement, so that the calls behind it do not take it for idle. */
  async working<T>(work: () => Promise<T>): Promise<T> {
    this.#running++
    this.#started++
    try {
      return await work()
    } finally {
      this.#running--
    }
  }

  query(query: Statement): Promise<SqlValue[]> {
    return this.#call(() => this.connection.query(query))
  }

  /** All or nothing, in one round trip. */
  async batch(statements: readonly Statement[]): Promise<StatementResult[]> {
    const results = await (this.depth > 0 ? this.#step(statements) : this.#send(statements, this.#versionGuard))
    // The version guard's result is not the caller's, who may count from the end.
    results.length = statements.length
    const notes = notesOf(statements, results)
    if (this.depth > 0) for (const note of notes) this.#keep(note)
    else if (notes.length > 0) this.#commits.publish(notes)
    return results
  }

  /** Runs `work` as a transaction, or as a part of the open one that can fail by itself. */
  async atomically<T>(work: () => Promise<T>): Promise<T> {
    const outermost = this.depth === 0
    await (outermost ? this.#call(() => this.connection.begin()) : this.#send([SAVEPOINT]))
    const notesBefore = this.#notes.length
    this.depth++
    try {
      if (outermost && this.#versionGuard.length > 0) await this.#send(this.#versionGuard)
      const result = await work()
      await (outermost ? this.#call(() => this.connection.commit(this.#notes)) : this.#send([RELEASE]))
      return result
    } catch (error) {
      this.#notes.length = notesBefore
      // The first error is the one that explains.
      await (outermost ? this.connection.rollback().catch(() => {}) : this.#undo())
      throw error
    } finally {
      this.depth--
      if (outermost) {
        this.#failure = undefined
        this.#notedIds = 0
        this.#commits.publish(this.#notes.splice(0))
      }
    }
  }

  async #step(statements: readonly Statement[]): Promise<StatementResult[]> {
    if (statements.length === 1) return this.#send(statements)
    try {
      return (await this.#send([SAVEPOINT, ...statements, RELEASE])).slice(1, -1)
    } catch (error) {
      await this.#undo()
      throw error
    }
  }

  #keep(note: CommitNote): void {
    const { collection, ids } = note
    this.#notedIds += ids?.length ?? 0
    if (this.#notedIds <= MAX_NOTED_IDS) this.#notes.push(note)
    else if (!this.#notes.some((other) => other.collection === collection && !other.ids)) {
      this.#notes.push({ collection, removed: false })
    }
  }

  #send(statements: readonly Statement[], extra: readonly Statement[] = []): Promise<StatementResult[]> {
    return this.#call(() => this.connection.batch(extra.length > 0 ? [...statements, ...extra] : statements))
  }

  async #undo(): Promise<void> {
    await this.#send(UNDO).catch((error) => {
      this.#failure ??= error
    })
  }

  #call<T>(call: () => Promise<T>): Promise<T> {
    if (this.#failure) return Promise.reject(this.#failure)
    this.#running++
    this.#started++
    return call().then(this.#succeeded, this.#failed)
  }

  readonly #succeeded = <T>(result: T): T => {
    this.#running--
    return result
  }

  readonly #failed = (cause: unknown): never => {
    this.#running--
    const error =
      cause instanceof HaversackError ? cause : (constraintError(cause) ?? outdatedError(cause) ?? storageError(cause))
    if (this.depth > 0 && !hasCode(error, 'DUPLICATE_ID', 'UNIQUE_VIOLATION') && !isSchemaMiss(cause))
      this.#failure = error
    throw error
  }
}
