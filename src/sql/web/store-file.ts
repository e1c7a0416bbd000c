import { HaversackError, quoted } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'
import { untilAborted } from '../../until-aborted.ts'
import type { StoreFile } from '../driver.ts'
import { webConnection } from './connection.ts'
import { holdLock, lockName, type Release } from './locks.ts'
import { isPageStopped, type StopReason, whenPageRuns, whilePageRuns } from './page-life.ts'
import type { Backend } from './protocol.ts'
import { entryOf, storeRemoved } from './registry.ts'
import { renewStaleLocks } from './stale-locks.ts'
import { WorkerClient } from './worker-client.ts'
import type { WorkerScript } from './worker-script.ts'

/** The locks that tell other pages that this one has the store open. */
interface Claim {
  readonly dropped: AbortController
  readonly locks: Promise<Release>[]
}

/** One page's use of a store. A page that stops lets go of all that others could wait for, and takes it again later. */
export class WebStoreFile implements StoreFile {
  readonly #name: string
  readonly #id = crypto.getRandomValues(new Uint32Array(4)).join('-')
  readonly #client: WorkerClient
  readonly #released = new AbortController()
  readonly #oneAtATime = createMutex()
  #claim: Claim | undefined
  /** Which store of this name is open. */
  #opened: { id: string | undefined } | undefined
  /** The work of `exclusive` that is under way. Its lock is lost once `run` has aborted. */
  #section: { readonly run: AbortSignal; readonly usesWorker: boolean } | undefined
  #canRepeat = true

  constructor(name: string, script: WorkerScript, backend: Backend | undefined) {
    this.#name = name
    this.#client = new WorkerClient(script, { name, client: this.#id, wasmUrl: script.wasmUrl, backend })
    let hasLeft = isPageStopped()
    if (hasLeft) this.#client.pause()
    whilePageRuns((run) => {
      if (hasLeft) this.#onResume()
      hasLeft = true
      run.addEventListener('abort', () => this.#released.signal.aborted || this.#leave(run.reason))
    }, this.#released.signal)
  }

  /** Another page may do its own work while this one is stopped. So work that was cut short fails, and starts over. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    return this.#oneAtATime(async () => {
      const usesWorker = !this.#claim
      for (;;) {
        const run = await whenPageRuns()
        let release: Release | undefined
        try {
          await untilAborted(renewStaleLocks(), run)
          release = await holdLock(lockName('setup', this.#name), { signal: run })
          this.#section = { run, usesWorker }
          this.assertExclusive()
          if (usesWorker) this.#client.resume()
          return await work()
        } catch (error) {
          if (!run.aborted || !this.#canRepeat) throw error
          if (usesWorker) this.#forgetClaim()
        } finally {
          this.#section = undefined
          if (run.aborted) this.#client.pause()
          await release?.()
        }
      }
    })
  }

  assertExclusive(): void {
    if (this.#section?.run.aborted) throw this.#interrupted()
  }

  prepare(awaitsKey: boolean): void {
    this.#client.prepare(awaitsKey)
  }

  async connect(key: Uint8Array | undefined) {
    this.assertExclusive()
    await Promise.all([this.#client.connect(key), this.#takeClaim()])
    this.#opened = { id: (await entryOf(this.#name))?.id }
    // Not awaited: some browsers ask the user.
    navigator.storage?.persist?.().catch(() => {})
    return webConnection(this.#client, this.#name)
  }

  async assertUnused(): Promise<void> {
    // Destroying or restoring follows. After an absence, that could hit a store that another page has made since.
    this.#canRepeat = false
    const release = await holdLock(lockName('open', this.#name), { ifAvailable: true })
    if (release) return release()
    throw new HaversackError(
      'STORE_LOCKED',
      `The store ${quoted(this.#name)} is open, in this tab or another. Close it there first.`,
    )
  }

  async destroy(): Promise<void> {
    await this.#client.command({ kind: 'destroy' })
  }

  async restore(chunks: AsyncIterable<Uint8Array<ArrayBuffer>>): Promise<void> {
    const parts: Blob[] = []
    for await (const chunk of chunks) parts.push(new Blob([chunk]))
    await this.#client.command({ kind: 'restore', content: new Blob(parts) })
  }

  async release(): Promise<void> {
    await this.#client.close()
    await Promise.allSettled(this.#claim?.locks.map(async (release) => (await release)()) ?? [])
    this.#forgetClaim()
    this.#released.abort()
  }

  #interrupted(): HaversackError {
    return new HaversackError(
      'TRANSACTION_INTERRUPTED',
      `The page was left or frozen while it destroyed or restored the store ${quoted(this.#name)}. Call that again.`,
    )
  }

  #takeClaim(): Promise<unknown> {
    const dropped = new AbortController()
    const { signal } = dropped
    const locks = [
      holdLock(lockName('open', this.#name), { mode: 'shared', signal }),
      holdLock(lockName('client', this.#id), { signal }),
    ]
    this.#claim?.dropped.abort()
    this.#claim = { dropped, locks }
    return Promise.all(locks)
  }

  #forgetClaim(): void {
    this.#claim?.dropped.abort()
    this.#claim = this.#opened = undefined
  }

  #leave(absence: StopReason): void {
    this.#client.letGo(absence)
    if (this.#section?.usesWorker) this.#client.refuse(this.#interrupted())
    // A frozen tab still counts as having the store open.
    if (absence === 'cached') this.#claim?.dropped.abort()
  }

  #onResume(): void {
    const rejoin = async () => {
      const opened = this.#opened
      if (opened && this.#claim?.dropped.signal.aborted) {
        // A failure to read shows in the next call.
        const entry = await entryOf(this.#name).catch(() => ({ ...opened, incomplete: false }))
        this.assertExclusive()
        if (this.#opened !== opened) return
        if (!entry || entry.incomplete || entry.id !== opened.id) return this.#client.refuse(storeRemoved(this.#name))
        await this.#takeClaim()
      }
      this.assertExclusive()
      this.#client.resume()
    }
    this.exclusive(rejoin).catch((error) => this.#client.refuse(error))
  }
}
