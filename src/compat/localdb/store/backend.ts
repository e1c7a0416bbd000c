import type { Sink } from '../../../observable.ts'
import { formatPath, type Path } from '../../../query/path.ts'
import { type InternalCollection, type InternalStore, internalsOf } from '../../../store/internal/index.ts'
import type { Store } from '../../../store/public.ts'
import type { Backend, BackendScope, Work } from '../backend.ts'
import type { JsonItem } from '../item.ts'
import type { ItemQuery } from '../query.ts'
import type { Item } from '../types.ts'
import { storedPath } from './documents.ts'
import { findItems, lacksRemoteIdIndex, REMOTE_ID_INDEX, storeEngine } from './engine.ts'
import { Removals } from './removals.ts'

/** Takes turns in the queue of a store or a transaction. A write is a transaction, so other tabs wait for it too. */
export class StoreScope implements BackendScope {
  readonly internals: InternalStore
  protected readonly removals: Removals

  constructor(scope: object, removals = new Removals()) {
    this.internals = internalsOf(scope)
    this.removals = removals
  }

  newId(): string {
    return this.internals.newId()
  }

  read<T>(table: string, work: Work<T>): Promise<T> {
    return this.readCollection(table, (collection) => work(storeEngine(collection, this.removals)))
  }

  write<T>(table: string, work: Work<T>): Promise<T> {
    const { internals, removals } = this
    return removals.watchForRollback(internals.write(() => work(storeEngine(internals.collection(table), removals))))
  }

  find(table: string, query: ItemQuery): Promise<JsonItem[]> {
    return this.readCollection(table, (collection) => findItems(collection, query))
  }

  createIndex(table: string, path: Path, unique: boolean): Promise<void> {
    const indexes = [REMOTE_ID_INDEX, { fields: [formatPath(storedPath(path))], unique }]
    return this.internals.write(() => this.internals.collection(table).addIndexes(indexes))
  }

  protected readCollection<T>(table: string, work: (collection: InternalCollection) => Promise<T>): Promise<T> {
    return this.internals.collection(table).read(work)
  }
}

export class StoreBackend extends StoreScope implements Backend {
  readonly store: Store
  readonly #checked = new Set<string>()

  constructor(store: Store) {
    super(store)
    this.store = store
  }

  /** A table that was filled through the store gets its index of `remoteId` after its first read. */
  protected override async readCollection<T>(table: string, work: (collection: InternalCollection) => Promise<T>) {
    const result = await super.readCollection(table, work)
    // Only a table that gave a record is known to exist, and a read must create none.
    if (this.#checked.has(table) || !(Array.isArray(result) ? result[0] : result)) return result
    this.#checked.add(table)
    // Only speed depends on it, so a full disk must not fail the read.
    if (lacksRemoteIdIndex(this.internals.collection(table)))
      this.createIndex(table, ['remoteId'], false).catch(() => {})
    return result
  }

  /** For the app, which may go on to read the change log. */
  handOutStore(): Store {
    this.removals.noteHandedOut(this.internals)
    return this.store
  }

  transaction<T>(work: (inner: BackendScope) => T | Promise<T>): Promise<T> {
    return this.removals.watchForRollback(this.store.transaction((tx) => work(new StoreScope(tx, this.removals))))
  }

  /** Gives the function that stops it. An acknowledgement changes a record too, by its flag. */
  watch(table: string, query: ItemQuery, sink: Sink<Item[]>): () => void {
    const run = async () => (await this.find(table, query)).map((item) => ({ _id: item.localId, item }))
    const collection = this.internals.collection(table)
    return collection.watch(run, { ...sink, next: (found) => sink.next(found.map(({ item }) => item as JsonItem)) })
  }

  close(): Promise<void> {
    return this.store.close()
  }
}
