import { invalidArgument } from '../../../arguments.ts'
import { hasCode, messageOf } from '../../../errors.ts'
import type { JsonObject } from '../../../query/json.ts'
import { parseSyncOptions } from '../../../sync/options.ts'
import { StoreSync } from '../../../sync/start.ts'
import type { Sync, SyncStatus } from '../../../sync/types.ts'
import type { OpenCollection } from '../data/collection.ts'
import { CodedError } from '../errors.ts'
import { runIsolated } from '../promise.ts'
import type { SyncConflict, SyncRejection, SyncServer } from '../types/sync.ts'
import { codecFor, jsonOf } from './codec.ts'
import type { Policy } from './policy.ts'
import { withServerCollection } from './server-collection.ts'

const hasFailed = ({ state }: SyncStatus) => state === 'offline' || state === 'error'
const appJson = (document: object | null) => document && jsonOf(document as JsonObject)

/** Runs the policy of one open collection, and tells the app's callbacks. */
export class CollectionSync {
  policy: Policy
  readonly #storeName: string
  readonly #open: OpenCollection
  #running: { readonly sync: Sync; readonly server: SyncServer } | undefined
  #status: SyncStatus | undefined
  /** Runs that the app waits for. They report their own outcome. */
  #awaitedRuns = 0
  #stopped = false

  constructor(storeName: string, open: OpenCollection, policy: Policy) {
    this.#storeName = storeName
    this.#open = open
    this.policy = policy
  }

  async run(server: SyncServer | undefined): Promise<0> {
    this.#awaitedRuns++
    try {
      await this.#use(server, (sync) => sync.now())
      this.#succeed()
      return 0
    } catch (error) {
      // Later than the end of `init`, also when the settings alone are at fault.
      setTimeout(() => this.#fail(error))
      throw error
    } finally {
      this.#awaitedRuns--
    }
  }

  async conflicts(server: SyncServer | undefined): Promise<SyncConflict[]> {
    const entries = await this.#numbered(await this.#use(server, (sync) => sync.conflicts()))
    return entries.map(({ key, _id, fields, base, local, remote, merged }) => ({
      key,
      _id,
      fields,
      base: appJson(base),
      local: appJson(local),
      remote: appJson(remote),
      merged: appJson(merged),
    }))
  }

  async rejected(server: SyncServer | undefined): Promise<SyncRejection[]> {
    const entries = await this.#numbered(await this.#use(server, (sync) => sync.rejected()))
    return entries.map(({ key, _id, direction, reason, doc }) => ({ key, _id, direction, reason, json: appJson(doc) }))
  }

  dismiss(server: SyncServer | undefined, key: number): Promise<0> {
    return this.#use(server, (sync) => sync.dismiss({ key }).then(() => 0))
  }

  /** It writes nothing from here on, so there is no need to wait for a request or a token. */
  stop(): void {
    this.#stopped = true
    this.#running?.sync.stop()
  }

  /** Goes on with the new sync when `configure` has replaced the one that `work` began on. */
  async #use<T>(server: SyncServer | undefined, work: (sync: Sync) => Promise<T>): Promise<T> {
    if (this.#stopped) throw new CodedError('PERSISTENT_STORE_NOT_OPEN')
    const sync = this.#start(server)
    try {
      return await work(sync)
    } catch (error) {
      const isReplaced = hasCode(error, 'SYNC_STOPPED') && this.#running?.sync !== sync
      if (this.#stopped || isReplaced) return this.#use(this.#running?.server, work)
      throw error
    }
  }

  #start(server: SyncServer | undefined): Sync {
    if (!server) throw invalidArgument('First say where to sync: JSONStore.configure({ sync: { url, token, space } }).')
    if (this.#running?.server === server) return this.#running.sync
    const { name, store } = this.#open.internal
    const { direction, adapterName } = this.policy
    const { serverCollections = {}, space, ...address } = server
    const options = {
      ...address,
      space: space ?? adapterName,
      collections: { [name]: direction },
      live: direction !== 'pull',
    }
    const remote = new Map(Object.entries(serverCollections)).get(name) ?? name
    const config = withServerCollection(parseSyncOptions(options, store.clock), name, remote)
    this.#running?.sync.stop()
    const sync = new StoreSync(this.#storeName, store, config, codecFor(this.#open))
    this.#running = { sync, server }
    sync.status.subscribe((status) => this.#running?.sync === sync && this.#onStatus(status))
    return sync
  }

  /** Of the runs that start by themselves, only those that moved something, and the start and end of trouble. */
  #onStatus(status: SyncStatus): void {
    const before = this.#status
    this.#status = status
    if (!before || before.state === status.state || this.#awaitedRuns > 0) return
    if (hasFailed(status)) this.#fail(status.error)
    else if (status.state === 'idle' && (hasFailed(before) || status.pushed + status.pulled > 0)) this.#succeed()
  }

  /** Apps tell their collections apart by the words "for collection NAME", in either message. */
  #succeed(): void {
    const { conflicts = 0, rejected = 0 } = this.#status ?? {}
    const issues = conflicts + rejected > 0 ? ` Conflicts: ${conflicts}. Rejected: ${rejected}.` : ''
    this.#notify(this.policy.onSyncSuccess, `Sync succeeded for collection ${this.#open.definition.name}.${issues}`)
  }

  #fail(error: unknown): void {
    this.#notify(
      this.policy.onSyncFailure,
      `Sync failed for collection ${this.#open.definition.name}. ${messageOf(error)}`,
    )
  }

  #notify(callback: unknown, message: string): void {
    if (typeof callback === 'function' && !this.#stopped) runIsolated(() => callback(message))
  }

  async #numbered<T extends { id: string }>(entries: T[]): Promise<(T & { _id: number | null })[]> {
    const ids = entries.map(({ id }) => id)
    const numbers = await this.#open.numbered.read((reader) => reader.numbersOf(ids))
    return entries.map((entry) => ({ ...entry, _id: numbers.get(entry.id) ?? null }))
  }
}
