import type { Sink } from '../../../observable.ts'
import { EVERYTHING } from '../../../query/filter.ts'
import { BY_ID } from '../../../query/order.ts'
import { formatPath, type Path } from '../../../query/path.ts'
import { type Context, type Table, tableIn } from '../../../store/context.ts'
import { Commits } from '../../../store/live/commits.ts'
import { watch } from '../../../store/live/watch.ts'
import type { Queue } from '../../../store/queue.ts'
import { read } from '../../../store/read/consistent.ts'
import type { OpenStore } from '../../../store/store.ts'
import { Scope } from '../../../store/transaction.ts'
import { LOG_CHANGES } from '../../../store/write/change-log.ts'
import type { SyncConfig } from '../../../sync/options.ts'
import { StoreSync } from '../../../sync/start.ts'
import type { Sync } from '../../../sync/types.ts'
import type { Backend, Turns } from '../backend.ts'
import type { JsonItem } from '../item.ts'
import type { ItemQuery } from '../query.ts'
import type { Item } from '../types.ts'
import { storedPath } from './documents.ts'
import { hasIndex, REMOTE_ID_INDEX, StoreEngine } from './engine.ts'
import { Removals } from './removals.ts'

type StoreWork<T> = (engine: StoreEngine) => Promise<T>

/** Takes turns in the queue of a store or a transaction. A write is a transaction, so other tabs wait for it too. */
export class ScopeTurns implements Turns {
  protected readonly context: Context
  protected readonly removals: Removals
  readonly #queue: Queue
  readonly #tables = new Map<string, Table>()

  constructor(scope: object, removals = new Removals()) {
    const { context, queue } = Scope.partsOf(scope)
    this.context = context
    this.removals = removals
    this.#queue = queue
  }

  newId(): string {
    return this.context.newId()
  }

  read<T>(table: string, work: StoreWork<T>): Promise<T> {
    return read(this.table(table), this.#queue, (target) => work(new StoreEngine(target, this.removals)))
  }

  write<T>(table: string, work: StoreWork<T>): Promise<T> {
    return this.#queue.write(() => work(new StoreEngine(this.table(table), this.removals)))
  }

  find(table: string, query: ItemQuery): Promise<JsonItem[]> {
    return this.read(table, (engine) => engine.find(query))
  }

  createIndex(table: string, path: Path, unique: boolean): Promise<void> {
    return this.write(table, (engine) => engine.addIndex({ fields: [formatPath(storedPath(path))], unique }))
  }

  protected table(name: string): Table {
    const table = this.#tables.get(name) ?? tableIn(this.context, name)
    this.#tables.set(name, table)
    return table
  }
}

export class StoreBackend extends ScopeTurns implements Backend {
  readonly store: OpenStore
  readonly #checked = new Set<string>()

  constructor(store: OpenStore) {
    super(store)
    this.store = store
  }

  /** A table that was filled through the store gets its index of `remoteId` after its first read. */
  override async read<T>(table: string, work: StoreWork<T>): Promise<T> {
    const result = await super.read(table, work)
    // Only a table that gave a record is known to exist, and a read must create none.
    if (this.#checked.has(table) || !(Array.isArray(result) ? result[0] : result)) return result
    this.#checked.add(table)
    if (!hasIndex(this.context.catalog.layoutOf(table).spec, REMOTE_ID_INDEX)) {
      // Only speed depends on it, so a full disk must not fail the read.
      this.createIndex(table, ['remoteId'], false).catch(() => {})
    }
    return result
  }

  /** For the app, which may go on to read the change log. */
  handOutStore(): OpenStore {
    this.removals.noteHandedOut(this.context)
    return this.store
  }

  transaction<T>(work: (inner: ScopeTurns) => T | Promise<T>): Promise<T> {
    return this.store.transaction((tx) => work(new ScopeTurns(tx, this.removals)))
  }

  /** Gives the function that stops it. */
  watch(table: string, query: ItemQuery, sink: Sink<Item[]>): () => void {
    // An acknowledgement changes a record too, by its flag.
    const commits = new Commits()
    const relay = { changed: () => commits.publish(undefined), closed: () => commits.close() }
    const stops = [table, LOG_CHANGES].map((name) => this.context.commits.listen(name, relay))
    const run = async () => (await this.find(table, query)).map((item) => ({ _id: item.localId, item }))
    const results = watch({ ...this.table(table), commits }, { filter: EVERYTHING, order: BY_ID }, run)
    stops.push(results.subscribe({ ...sink, next: (found) => sink.next(found.map(({ item }) => item as JsonItem)) }))
    return () => {
      for (const stop of stops) stop()
    }
  }

  startSync(settings: SyncConfig): Sync {
    this.context.queue.assertOpen()
    return new StoreSync(this.store.name, this.context, settings)
  }

  close(): Promise<void> {
    return this.store.close()
  }
}
