import { invalidArgument } from '../arguments.ts'
import { HaversackError, hasCode, messageOf } from '../errors.ts'
import { createMutex } from '../mutex.ts'
import { type InternalStore, internalsOf, isStore } from '../store/internal/index.ts'
import type { Store } from '../store/public.ts'
import { pushSize } from './batch-size.ts'
import { exchange } from './exchange.ts'
import { takeTurnsLeading, whilePageRuns } from './hosts/browser.ts'
import { keepInSync } from './live.ts'
import { AS_STORED, type Codec, type SyncedCollection } from './local/codec.ts'
import { countIssues, dismissal, listIssues } from './local/issues.ts'
import { retryRejected } from './local/retry.ts'
import { lastSyncedAt, noteSyncedAt, prepareCollection, prepareStore } from './local/tables.ts'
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
/** Live rounds store their time no more often than this, since that is one more write to disk. */
const SAVE_TIME_INTERVAL = 30_000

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
  #replicas: Promise<readonly Replica[]> | undefined
  #ready: readonly Replica[] = []
  /** Those with news, and those whose last pull failed. */
  readonly #toPull = new Set<string>()
  #timeSavedAt = -Infinity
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
    const unlisten = this.#collections.map((collection, index) => {
      const changed = () => {
        this.#ready[index]?.noteChange()
        if (!config.live) this.#recountSoon()
      }
      return collection.onCommit({ changed, closed: () => void this.stop() })
    })
    // One for all: Node warns of a leak from the eleventh listener.
    signal.addEventListener('abort', () => {
      for (const stop of unlisten) stop()
    })
    if (config.live) this.#status.updateHere({ state: 'syncing' })
    const lead = async (turn: AbortSignal) => {
      const round = (toPull: ReadonlySet<string>) => this.#round(toPull, false)
      const work = {
        collections: this.#collections,
        clock: store.clock,
        transport: config.transport,
        round,
        progress: () => this.#status.current.pushed + this.#status.current.pulled,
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
    this.#load().catch((cause) => {
      if (!hasCode(cause, 'STORE_CLOSED')) this.#status.updateHere({ state: 'error', error: asSyncError(cause) })
    })
  }

  now(): Promise<void> {
    return this.#round(new Set(this.#collections.map((collection) => collection.name)), true)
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

  async retry(rejection: Rejection): Promise<void> {
    const collection = this.#collections.find(({ name }) => name === rejection?.collection)
    if (!collection || !Number.isSafeInteger(rejection.key) || rejection.direction !== 'push')
      throw invalidArgument("retry takes an entry from rejected() whose direction is 'push'.")
    await this.#prepare()
    await this.#store.write(() => retryRejected(collection, rejection.key))
    await this.#count()
  }

  async stop(): Promise<void> {
    this.#stop.abort()
    this.#cancelRecount?.()
    this.#status.update({ state: 'stopped', error: undefined })
    await this.#rounds(async () => {})
  }

  #prepare(): Promise<readonly Replica[]> {
    const { transport, resolve, space, collections } = this.#config
    const report = ({ pushed = 0, pulled = 0 }) => {
      const now = this.#status.current
      const pending = Math.max(0, now.pending - pushed)
      if (pushed + pulled > 0)
        this.#status.update({
          state: 'syncing',
          error: undefined,
          pushed: now.pushed + pushed,
          pulled: now.pulled + pulled,
          pending,
        })
    }
    this.#replicas ??= this.#store
      .write(async () => {
        const context = {
          transport,
          resolve,
          report,
          pushSize: pushSize(this.#store.clock),
          server: { keepsOrder: false },
          clientId: await prepareStore(this.#store),
          signal: this.#stop.signal,
        }
        for (const collection of this.#collections) await prepareCollection(collection, space)
        const sent = this.#collections.filter((_, index) => collections[index]?.[1] !== 'pull')
        if (sent.length > 1) await this.#store.sql.run(sent.map(({ log }) => log.keepOrder()))
        this.#ready = this.#collections.map(
          (collection, index) => new Replica(collection, collections[index]?.[1] ?? 'both', context),
        )
        return this.#ready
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

  async #readCounts() {
    const sent = this.#collections.filter((_, index) => this.#config.collections[index]?.[1] !== 'pull')
    return { pending: await this.#store.countPending(sent), ...(await countIssues(this.#store, this.#collections)) }
  }

  /** Other tabs are not told, since this one does not know the state yet. */
  async #load(): Promise<void> {
    const read = async () => ({
      ...(await this.#readCounts()),
      lastSyncedAt: await lastSyncedAt(this.#store, this.#collections),
    })
    this.#status.updateHere(await this.#read(read))
  }

  async #count(): Promise<number> {
    const counts = await this.#read(() => this.#readCounts())
    this.#status.update(counts)
    return counts.pending
  }

  #recountSoon(): void {
    this.#cancelRecount ??= this.#store.clock.after(RECOUNT_DELAY, () => {
      this.#cancelRecount = undefined
      this.#count().catch(() => {})
    })
  }

  #round(names: ReadonlySet<string>, isAsked: boolean): Promise<void> {
    return this.#rounds(async () => {
      const [status, toPull, { clock }] = [this.#status, this.#toPull, this.#store]
      for (const name of names) toPull.add(name)
      try {
        if (this.#stop.signal.aborted) throw stopped()
        if (await this.#store.isOnTrial()) throw paused()
        const replicas = await this.#prepare()
        const hasWork = (await this.#count()) > 0 || toPull.size > 0
        const wasIdle = status.current.state === 'idle' || status.current.state === 'paused'
        if (hasWork && wasIdle) status.update({ state: 'syncing', pushed: 0, pulled: 0 })
        for (const replica of replicas) replica.setAside.beginRound(isAsked)
        const refusal = await exchange({ replicas, toPull, clock, countPending: () => this.#count() })
        if (status.current.rejected > 0) {
          for (const replica of replicas) await replica.retryHeld()
          await this.#count()
        }
        if (refusal) throw refusal
        const time = hasWork ? await this.#noteSynced(isAsked) : undefined
        status.update({ state: 'idle', error: undefined, lastSyncedAt: time })
      } catch (cause) {
        if (this.#stop.signal.aborted || hasCode(cause, 'STORE_CLOSED')) throw stopped()
        const error = asSyncError(cause)
        if (error.code === 'SYNC_PAUSED') status.update({ state: 'paused', error: undefined })
        else status.update({ state: error.code === 'OFFLINE' ? 'offline' : 'error', error })
        this.#recountSoon()
        throw error
      }
    })
  }

  async #noteSynced(isAsked: boolean): Promise<number> {
    const { clock } = this.#store
    const time = clock.now()
    if (isAsked || clock.monotonic() - this.#timeSavedAt >= SAVE_TIME_INTERVAL) {
      this.#timeSavedAt = clock.monotonic()
      await this.#store.write({ statements: [noteSyncedAt(this.#collections, time)], finish() {} })
    }
    return time
  }
}

function asSyncError(cause: unknown): HaversackError {
  if (cause instanceof HaversackError) return cause
  return new HaversackError('OFFLINE', `The transport failed: ${messageOf(cause)}`, { cause })
}
