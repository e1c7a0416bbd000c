import { invalidArgument } from '../../arguments.ts'
import type { Subscribable } from '../../observable.ts'
import { observable } from '../../observable.ts'
import { checkCollectionName } from '../../query/document.ts'
import { cloneJson } from '../../query/json.ts'
import type { Store } from '../../store/public.ts'
import { parseSyncOptions } from '../../sync/options.ts'
import { StoreSync } from '../../sync/start.ts'
import type { Sync } from '../../sync/types.ts'
import { type Backend, needsSqlite } from './backend.ts'
import { Iteration } from './iteration.ts'
import { Iterations } from './iterations.ts'
import type { LazyBackend } from './lazy-backend.ts'
import { type ItemQuery, parseQuery } from './query.ts'
import { StoreBackend } from './store/backend.ts'
import { TableCalls } from './tables.ts'
import type { Item, IterationId } from './types.ts'

function onStore(backend: Backend, feature: string): StoreBackend {
  if (backend instanceof StoreBackend) return backend
  throw needsSqlite(feature)
}

/** `LocalDB` gives it its types. */
export class Instance extends TableCalls {
  readonly #backend: LazyBackend
  readonly #iterations = new Iterations()

  constructor(backend: LazyBackend) {
    super(() => backend.get())
    this.#backend = backend
  }

  async iterate(table: unknown, options: unknown, listener: unknown): Promise<IterationId> {
    const name = checkCollectionName(table)
    const find = async (query: ItemQuery) => (await this.#backend.get()).find(name, query)
    const iteration = this.#iterations.add((id, onEnd) => new Iteration({ id, find, onEnd }, options, listener))
    await iteration.next()
    return iteration.id
  }

  async continueIterate(iterationId: unknown): Promise<void> {
    return this.#iterations.next(iterationId)
  }

  async stopIterate(iterationId: unknown): Promise<void> {
    this.#iterations.stop(iterationId)
  }

  watchItems(table: unknown, criteria?: unknown, options?: unknown): Subscribable<Item[]> {
    const [name, query] = [checkCollectionName(table), parseQuery(criteria, options)]
    return observable<Item[]>(
      (sink) => {
        let stop: (() => void) | undefined
        let stopped = false
        const start = async () => {
          const backend = onStore(await this.#backend.get(), 'watchItems')
          if (!stopped) stop = backend.watch(name, query, sink)
        }
        start().catch((error) => stopped || sink.error(error))
        return () => {
          stopped = true
          stop?.()
        }
      },
      true,
      () => cloneJson,
    )
  }

  async transaction(work: unknown): Promise<unknown> {
    if (typeof work !== 'function') throw invalidArgument('transaction takes a function, such as async (tx) => {}.')
    const backend = onStore(await this.#backend.get(), 'A transaction')
    return backend.transaction((inner) => work(new TableCalls(() => Promise.resolve(inner))))
  }

  async sync(options: unknown): Promise<Sync> {
    const backend = onStore(await this.#backend.get(), 'Sync')
    const config = parseSyncOptions(options, backend.internals.clock)
    await Promise.all(config.collections.map(([table]) => backend.createIndex(table, ['remoteId'], false)))
    backend.internals.assertOpen()
    return new StoreSync(backend.store.name, backend.internals, config)
  }

  async store(): Promise<Store> {
    return onStore(await this.#backend.get(), 'store()').handOutStore()
  }

  close(): Promise<void> {
    return this.#backend.close()
  }
}
