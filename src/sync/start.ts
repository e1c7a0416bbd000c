import { invalidArgument } from '../arguments.ts'
import { HaversackError, hasCode, messageOf } from '../errors.ts'
import { createMutex } from '../mutex.ts'
import { type InternalStore, internalsOf, isStore } from '../store/internal/index.ts'
import type { Store } from '../store/public.ts'
import { takeTurnsLeading, whilePageRuns } from './hosts/browser.ts'
import { keepInSync } from './live.ts'
import { AS_STORED, type Codec, type SyncedCollection } from './local/codec.ts'
import { countIssues, dismissal, listIssues } from './local/issues.ts'
import { prepareCollection, prepareStore } from './local/tables.ts'
import { parseSyncOptions, type SyncConfig } from './options.ts'
import { Replica, stopped } from './replica.ts'
import { Status } from './status.ts'
import type { Conflict, Rejection, Sync, SyncOptions } from './types.ts'

/** Starts syncing collections of a store with one space. It returns at once, and needs no network to start. */
export function startSync(store: Pick<Store, 'name' | 'close'>, options: SyncOptions): Sync {
  if (!isStore(store)) throw invalidArgument('startSync takes the store that openStore gave.')
  const internals = internalsOf(store)
  internals.assertOpen()
  return new StoreSync(store.name, internals, parseSyncOptions(options, internals.clock))
}

/** So that a burst of writes costs one count. */
const RECOUNT_DELAY = 50

const paused = () =>
  new HaversackError(
    'SYNC_PAUSED',
    'A release on trial has migrated the store, so sync waits for `updater.confirm()`. The store learns of that through the `updater` option of openStore.',
  )

export class StoreSync implements Sync {
  readonly #store: InternalStore
  readonly #config: SyncConfig
  readonly #collections: readonly SyncedCollection[]
  readonly #stop = new AbortController()
  readonly #status = new Status()
  readonly #rounds = createMutex()
  #replicas: Promise<Replica[]> | undefined
  #turn: AbortSignal | undefined
  #cancelRecount: (() => void) | undefined
  readonly status = this.#status.observable

  constructor(storeName: string, store: InternalStore, config: SyncConfig, codec: Codec = AS_STORED) {
    this.#store = store
    this.#config = config
    this.#collections = config.collections.map(([name]) => ({
      ...store.collection(name),
      codec,
      rules: config.rules.get(name),
    }))
    const { signal } = this.#stop
    for (const collection of this.#collections) {
      const changed = () => config.live || this.#recountSoon()
      signal.addEventListener('abort', collection.onCommit({ changed, closed: () => void this.stop() }))
    }
    const lead = async (turn: AbortSignal) => {
      const round = (toPull: ReadonlySet<string>) => this.#round(toPull)
      const work = {
        collections: this.#collections,
        clock: store.clock,
        transport: config.transport,
        round,
        noteWrite: () => this.#recountSoon(),
      }
      this.#turn = turn
      await keepInSync(work, turn)
    }
    // A tab that has been left behind by a migration can sync nothing, so it must not lead the others.
    const tabs =
      store.tabGroup &&
      `haversack/sync/${storeName}/${JSON.stringify([store.tabGroup, config.space, config.collections])}`
    const isLeading = () => this.#turn?.aborted === false
    // A message to a page in the back-forward cache would evict it.
    if (tabs) whilePageRuns((run) => this.#status.shareWithTabs(tabs, isLeading, run), signal)
    if (config.live && tabs) takeTurnsLeading(tabs, lead, signal)
    else if (config.live) lead(signal)
    // Now, so that edits made before the first sync have their base kept and are counted.
    this.#count().catch(() => {})
  }

  now(): Promise<void> {
    return this.#round(new Set(this.#collections.map((collection) => collection.name)))
  }

  conflicts(): Promise<Conflict[]> {
    return this.#read(() => listIssues<Conflict>(this.#store, this.#collections, true))
  }

  rejected(): Promise<Rejection[]> {
    return this.#read(() => listIssues<Rejection>(this.#store, this.#collections, false))
  }

  async dismiss(entry: { key: number }): Promise<void> {
    // An entry of the store's `salvaged` has a key too, from another series.
    if (!Number.isSafeInteger(entry?.key) || 'release' in entry)
      throw invalidArgument('dismiss takes an entry from conflicts() or rejected().')
    await this.#prepare()
    await this.#store.write({ statements: [dismissal(this.#collections, entry.key)], finish() {} })
    await this.#count()
  }

  async stop(): Promise<void> {
    this.#stop.abort()
    this.#cancelRecount?.()
    this.#status.update({ state: 'stopped', error: undefined })
    await this.#rounds(async () => {})
  }

  #prepare(): Promise<Replica[]> {
    const { transport, resolve, space, collections } = this.#config
    const report = ({ pushed = 0, pulled = 0 }) => {
      const now = this.#status.current
      const pending = Math.max(0, now.pending - pushed)
      if (pushed + pulled > 0)
        this.#status.update({ state: 'syncing', pushed: now.pushed + pushed, pulled: now.pulled + pulled, pending })
    }
    this.#replicas ??= this.#store
      .write(async () => {
        const context = {
          transport,
          resolve,
          report,
          clientId: await prepareStore(this.#store),
          signal: this.#stop.signal,
        }
        for (const collection of this.#collections) await prepareCollection(collection, space)
        return this.#collections.map(
          (collection, index) => new Replica(collection, collections[index]?.[1] ?? 'both', context),
        )
      })
      .catch((error) => {
        this.#replicas = undefined
        throw error
      })
    return this.#replicas
  }

  async #read<T>(work: () => Promise<T>): Promise<T> {
    await this.#prepare()
    return this.#store.read(work)
  }

  async #count(): Promise<number> {
    const sent = this.#collections.filter((_, index) => this.#config.collections[index]?.[1] !== 'pull')
    const counts = await this.#read(async () => {
      const pending = await this.#store.countPending(sent)
      return { pending, ...(await countIssues(this.#store, this.#collections)) }
    })
    this.#status.update(counts)
    return counts.pending
  }

  #recountSoon(): void {
    this.#cancelRecount ??= this.#store.clock.after(RECOUNT_DELAY, () => {
      this.#cancelRecount = undefined
      this.#count().catch(() => {})
    })
  }

  #round(toPull: ReadonlySet<string>): Promise<void> {
    return this.#rounds(async () => {
      const status = this.#status
      try {
        if (this.#stop.signal.aborted) throw stopped()
        if (await this.#store.isOnTrial()) throw paused()
        const replicas = await this.#prepare()
        const hasWork = (await this.#count()) > 0 || toPull.size > 0
        const wasIdle = status.current.state === 'idle' || status.current.state === 'paused'
        if (hasWork && wasIdle) status.update({ state: 'syncing', pushed: 0, pulled: 0 })
        await this.#exchange(replicas, toPull)
        status.update({ state: 'idle', error: undefined })
      } catch (cause) {
        if (this.#stop.signal.aborted || hasCode(cause, 'STORE_CLOSED')) throw stopped()
        const error =
          cause instanceof HaversackError
            ? cause
            : new HaversackError('OFFLINE', `The transport failed: ${messageOf(cause)}`, { cause })
        if (error.code === 'SYNC_PAUSED') status.update({ state: 'paused', error: undefined })
        else status.update({ state: error.code === 'OFFLINE' ? 'offline' : 'error', error })
        this.#recountSoon()
        throw error
      }
    })
  }

  /** A collection that the server refuses holds up no other, and a refused pull does not prevent the push. */
  async #exchange(replicas: readonly Replica[], toPull: ReadonlySet<string>): Promise<void> {
    const refusals: unknown[] = []
    const unlessRefused = <T>(work: Promise<T>) =>
      work.catch((error) => {
        if (!hasCode(error, 'FORBIDDEN', 'SYNC_FAILED')) throw error
        refusals.push(error)
      })
    // Merging what was pulled can leave more to push.
    for (let isFirst = true, pending = 1; pending > 0 && refusals.length === 0; isFirst = false) {
      for (const replica of replicas) {
        // Pulling first lets a local change merge with all that the server has, not with its one document alone.
        if (isFirst && toPull.has(replica.collection.name)) await unlessRefused(replica.pull())
        if (await unlessRefused(replica.push())) await unlessRefused(replica.pull())
      }
      pending = await this.#count()
    }
    if (this.#status.current.rejected > 0) {
      for (const replica of replicas) await replica.retryHeld()
      await this.#count()
    }
    if (refusals.length > 0) throw refusals[0]
  }
}
