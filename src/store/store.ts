import { invalidArgument, refuseOptions } from '../arguments.ts'
import { formatKeyRecord } from '../crypto/key-record.ts'
import type { Bytes } from '../encoding.ts'
import { HaversackError, quoted } from '../errors.ts'
import { createMutex } from '../mutex.ts'
import type { StoreFile } from '../sql/driver.ts'
import { withStorageErrors } from '../sql/errors.ts'
import { checkPassword } from './arguments.ts'
import { writeBackup } from './backup-format.ts'
import { findProblems } from './check.ts'
import { withCleanup } from './cleanup.ts'
import { type Context, tableIn } from './context.ts'
import { filesOf, type Host, type StoreLocation } from './host.ts'
import { describeCollections } from './info.ts'
import type { Keys } from './keys.ts'
import type { Queue } from './queue.ts'
import { FORMAT } from './schema/tables.ts'
import { runInTransaction, Scope } from './transaction.ts'
import { dismissal, listSalvaged } from './trial/salvaged.ts'
import type { Compaction, StoreInfo } from './types/store.ts'
import type { Salvaged } from './types/trial.ts'
import { rememberVersions } from './write/origins.ts'

/** Where an open store came from. */
export interface StoreSource {
  readonly name: string
  readonly host: Host
  readonly location: StoreLocation
  readonly file: StoreFile
  readonly keys: Keys
  readonly encrypted: boolean
}

/** `Store` gives it its types. */
export class OpenStore extends Scope {
  readonly name: string
  readonly #context: Context
  readonly #source: StoreSource
  readonly #queue: Queue
  /** Backups and changes of password take long and need no turn on the database. `compact` and `close` wait for them. */
  readonly #maintenance = createMutex()
  readonly #unfollow: (() => void) | undefined
  #closing: Promise<void> | undefined

  constructor(context: Context, source: StoreSource) {
    super(context, context.queue)
    this.name = source.name
    this.#context = context
    this.#source = source
    this.#queue = context.queue
    this.#unfollow = context.trial?.follow()
  }

  async transaction<T>(work: (tx: Scope) => T | Promise<T>, options?: unknown): Promise<T> {
    refuseOptions(options, 'transaction')
    if (typeof work !== 'function') throw invalidArgument('transaction takes a function, such as async (tx) => {}.')
    const context = this.#context
    return this.#queue.aloneTraced(() => context.session.atomically(() => runInTransaction(context, work)))
  }

  async changePassword(oldPassword: unknown, newPassword: unknown): Promise<void> {
    const passwords = [checkPassword(oldPassword, 'oldPassword'), checkPassword(newPassword, 'newPassword')] as const
    const { file, keys, encrypted } = this.#source
    this.#queue.assertOpen()
    if (!encrypted) {
      throw new HaversackError(
        'NOT_ENCRYPTED',
        `The store ${quoted(this.name)} has no password. To encrypt its data, copy it into a new store that has one.`,
      )
    }
    return this.#maintain(() => file.exclusive(() => keys.changePassword(...passwords)))
  }

  async backup(path?: unknown, options?: unknown): Promise<Blob | undefined> {
    refuseOptions(options, 'backup')
    if (path !== undefined && (typeof path !== 'string' || path === '')) {
      throw invalidArgument('backup takes the path of the file to write, or nothing for a Blob.')
    }
    const files = path === undefined ? undefined : filesOf(this.#source.host)
    if (files && typeof path === 'string') {
      return this.#backUp(path, (chunks) => files.create(path, chunks).then(() => undefined))
    }
    return this.#backUp(undefined, async (chunks) => {
      const parts: Blob[] = []
      for await (const chunk of chunks) parts.push(new Blob([chunk]))
      return new Blob(parts, { type: 'application/octet-stream' })
    })
  }

  async compact(options?: unknown): Promise<Compaction> {
    refuseOptions(options, 'compact')
    const { session } = this.#context
    const compact = async () => {
      const before = await this.#size()
      await withCleanup(this.#context, (cleanup) => session.connection.compact(cleanup))
      return { before, after: await this.#size() }
    }
    return this.#queue.alone(() => session.working(() => this.#maintain(compact)))
  }

  async info(options?: unknown): Promise<StoreInfo> {
    refuseOptions(options, 'info')
    const { name, encrypted } = this.#source
    const { session, catalog } = this.#context
    return this.#queue.read(() =>
      withStorageErrors(async () => {
        const collections = await describeCollections(this.#context)
        const size = await this.#size()
        const storage = await session.connection.storage()
        return { name, encrypted, version: catalog.version, format: FORMAT, size, ...storage, collections }
      }),
    )
  }

  async salvaged(options?: unknown): Promise<Salvaged[]> {
    refuseOptions(options, 'salvaged')
    const entries = await this.#queue.read(() => listSalvaged(this.#context.session))
    for (const { collection, before, doc } of entries)
      rememberVersions(tableIn(this.#context, collection), [before, doc])
    return entries
  }

  async dismiss(entry: unknown): Promise<void> {
    return this.#queue.write(dismissal(entry))
  }

  async check(options?: unknown): Promise<string[]> {
    refuseOptions(options, 'check')
    return this.#queue.alone(() => findProblems(this.#context))
  }

  close(): Promise<void> {
    const closed = () => new HaversackError('STORE_CLOSED', `The store ${quoted(this.name)} is closed. Open it again.`)
    const release = () => this.#context.session.connection.close().finally(() => this.#source.file.release())
    this.#closing ??= this.#queue
      .close(closed, () => {
        this.#unfollow?.()
        this.#context.commits.close()
        return this.#maintain(release)
      })
      .finally(() => {
        // It waited in vain behind a transaction, and may be tried again.
        if (this.#queue.isOpen) this.#closing = undefined
      })
    return this.#closing
  }

  async #size(): Promise<number> {
    return (await this.#source.location.driver.inspect(this.name))?.size ?? 0
  }

  #maintain<T>(work: () => Promise<T>): Promise<T> {
    return this.#maintenance(() => withStorageErrors(work))
  }

  /** Only taking the snapshot needs a turn. Reads and writes go on while it is copied. */
  #backUp<T>(destination: string | undefined, save: (chunks: AsyncIterable<Bytes>) => Promise<T>): Promise<T> {
    const { location, keys, encrypted } = this.#source
    const { session } = this.#context
    const { connection } = session
    return new Promise((resolve, reject) => {
      const copy = async (endTurn: () => void) => {
        const take = connection.snapshot?.bind(connection)
        if (!take) throw new HaversackError('UNSUPPORTED', 'This driver cannot make a backup.')
        const record = encrypted ? await keys.read() : undefined
        const snapshot = await withCleanup(this.#context, (cleanup) =>
          take({ cleanup, destination, onFrozen: endTurn }),
        )
        endTurn()
        try {
          return await save(
            writeBackup(location.crypto, snapshot, record && (await formatKeyRecord(location.crypto, record))),
          )
        } finally {
          await snapshot.release()
        }
      }
      const turn = () =>
        new Promise<void>((endTurn) =>
          this.#maintain(() => copy(endTurn))
            .then(resolve, reject)
            .finally(endTurn),
        )
      this.#queue.alone(() => session.working(turn)).catch(reject)
    })
  }
}
