import { invalidArgument } from '../arguments.ts'
import { HaversackError, hasCode, messageOf } from '../errors.ts'
import { createMutex } from '../mutex.ts'
import { type Context, type Table, tableIn } from '../store/context.ts'
import type { Store } from '../store/public.ts'
import { values } from '../store/read/values.ts'
import { OpenStore } from '../store/store.ts'
import { Scope } from '../store/transaction.ts'
import { isOnTrial } from '../store/trial/salvaged.ts'
import { countPending } from '../store/write/change-log.ts'
import { takeTurnsLeading } from './hosts/browser.ts'
import { keepInSync } from './live.ts'
import type { Codec } from './local/codec.ts'
import { countIssues, dismissal, listIssues } from './local/issues.ts'
import { prepareCollection, prepareStore } from './local/tables.ts'
import { parseSyncOptions, type SyncConfig } from './options.ts'
import { Replica, stopped } from './replica.ts'
import { Status } from './status.ts'
import type { Conflict, Rejection, Sync, SyncOptions } from './types.ts'

/** Starts syncing collections of a store with one space. It returns at once, and needs no network to start. */
export function startSync(store: Pick<Store, 'name' | 'close'>, options: SyncOptions): Sync {
  if (!(store instanceof OpenStore)) throw invalidArgument('startSync takes the store that openStore gave.')
  const { context } = Scope.partsOf(store)
  context.queue.assertOpen()
  return new StoreSync(store.name, context, parseSyncOptions(options))
}

const paused = () =>
  new HaversackError(
    'SYNC_PAUSED',
    'A release on trial has migrated the store, so sync waits for `updater.confirm()`. The store learns of that through the `updater` option of openStore.',
  )

export class StoreSync implements Sync {
  readonly #context: Context
  readonly #settings: SyncConfig
  readonly #targets: readonly Table[]
  readonly #stop = new AbortController()
  readonly #status = new Status()
  readonly #rounds = createMutex()
  #replicas: Promise<Replica[]> | undefined
  #leading: Promise<void> | undefined
  #recount: ReturnType<typeof setTimeout> | undefined
  readonly status = this.#status.observable

  constructor(storeName: string, context: Context, settings: SyncConfig, shape?: Codec) {
    this.#context = context
    this.#settings = settings
    this.#targets = settings.collections.map(([name]) => ({ ...tableIn(context, name), shape }))
    const { signal } = this.#stop
    for (const { name } of this.#targets) {
      const changed = () => settings.live || this.#recountSoon()
      signal.addEventListener('abort', context.commits.listen(name, { changed, closed: () => void this.stop() }))
    }
    const lead = async (turn: AbortSignal) => {
      const round = (toPull: ReadonlySet<string>) => this.#round(toPull)
      const work = {
        targets: this.#targets,
        transport: settings.transport,
        round,
        noteWrite: () => this.#recountSoon(),
      }
      this.#leading = keepInSync(work, turn)
      await this.#leading
      this.#leading = undefined
    }
    // A tab that has been left behind by a migration can sync nothing, so it must not lead the others.
    const tabs =
      context.session.connection.sharing &&
      `haversack/sync/${storeName}/${JSON.stringify([context.session.generation, settings.space, settings.collections])}`
    if (tabs) this.#status.shareWithTabs(tabs, () => this.#leading !== undefined, signal)
    if (settings.live && tabs) takeTurnsLeading(tabs, lead, signal)
    else if (settings.live) lead(signal)
    // Now, so that edits made before the first sync have their base kept and are counted.
    this.#count().catch(() => {})
  }

  now(): Promise<void> {
    return this.#round(new Set(this.#targets.map((target) => target.name)))
  }

  conflicts(): Promise<Conflict[]> {
    return this.#read(() => listIssues<Conflict>(this.#context, this.#targets, true))
  }

  rejected(): Promise<Rejection[]> {
    return this.#read(() => listIssues<Rejection>(this.#context, this.#targets, false))
  }

  async dismiss(entry: { key: number }): Promise<void> {
    // An entry of the store's `salvaged` has a key too, from another series.
    if (!Number.isSafeInteger(entry?.key) || 'release' in entry)
      throw invalidArgument('dismiss takes an entry from conflicts() or rejected().')
    await this.#prepare()
    await this.#context.queue.write({ statements: [dismissal(this.#targets, entry.key)], finish() {} })
    await this.#count()
  }

  async stop(): Promise<void> {
    this.#stop.abort()
    clearTimeout(this.#recount)
    this.#status.update({ state: 'stopped', error: undefined })
    await this.#rounds(async () => {})
  }

  #prepare(): Promise<Replica[]> {
    const { transport, resolve, space, collections } = this.#settings
    const report = ({ pushed = 0, pulled = 0 }) => {
      const now = this.#status.current
      const pending = Math.max(0, now.pending - pushed)
      if (pushed + pulled > 0)
        this.#status.update({ state: 'syncing', pushed: now.pushed + pushed, pulled: now.pulled + pulled, pending })
    }
    this.#replicas ??= this.#context.queue
      .write(async () => {
        const link = {
          transport,
          resolve,
          report,
          clientId: await prepareStore(this.#context),
          signal: this.#stop.signal,
        }
        for (const target of this.#targets) await prepareCollection(target, space)
        return this.#targets.map((target, index) => new Replica(target, collections[index]?.[1] ?? 'both', link))
      })
      .catch((error) => {
        this.#replicas = undefined
        throw error
      })
    return this.#replicas
  }

  async #read<T>(work: () => Promise<T>): Promise<T> {
    await this.#prepare()
    return this.#context.queue.read(work)
  }

  async #count(): Promise<number> {
    const sent = this.#targets.filter((_, index) => this.#settings.collections[index]?.[1] !== 'pull')
    const counts = await this.#read(async () => {
      const [pending] = await values(
        this.#context,
        `SELECT ${['0', ...sent.map(({ table }) => countPending(table))].join('+')} AS v`,
      )
      return { pending: pending as number, ...(await countIssues(this.#context, this.#targets)) }
    })
    this.#status.update(counts)
    return counts.pending
  }

  #recountSoon(): void {
    this.#recount ??= setTimeout(() => {
      this.#recount = undefined
      this.#count().catch(() => {})
    }, 50)
  }

  #round(toPull: ReadonlySet<string>): Promise<void> {
    return this.#rounds(async () => {
      const status = this.#status
      try {
        if (this.#stop.signal.aborted) throw stopped()
        if (await isOnTrial(this.#context)) throw paused()
        const replicas = await this.#prepare()
        const hasWork = (await this.#count()) > 0 || toPull.size > 0
        const wasResting = status.current.state === 'idle' || status.current.state === 'paused'
        if (hasWork && wasResting) status.update({ state: 'syncing', pushed: 0, pulled: 0 })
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
        if (isFirst && toPull.has(replica.target.name)) await unlessRefused(replica.pull())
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
