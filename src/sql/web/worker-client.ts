import { HaversackError } from '../../errors.ts'
import type { CommitNote } from '../driver.ts'
import { ASSETS_HELP } from './assets.ts'
import type { StopReason } from './page-life.ts'
import type { FileCommand, Operation, Request, ToWorker, WorkerSetup } from './protocol.ts'
import { entryOf } from './registry.ts'
import { deserializeError } from './serialized-error.ts'
import { doubtLocks, renewStaleLocks } from './stale-locks.ts'
import { packRequest } from './wire.ts'
import type { WorkerScript } from './worker-script.ts'
import { type Ending, type WorkerMessage, WorkerThread } from './worker-thread.ts'

interface Call {
  request?: Request
  /** How many workers have lost their storage while it waited. */
  losses?: number
  resolve(value: unknown): void
  reject(error: unknown): void
}

const MAX_LOSSES = 3
/** Of workers in a row, each before its first answer. */
const MAX_DEATHS = 20

const storageLost = () =>
  new HaversackError(
    'STORAGE_FAILED',
    "The connection to the browser's storage is lost, and a write that was under way may or may not be saved. Reload the page.",
  )

/** The page's end. It keeps each request until it is answered, and sends it again when the owner or worker changes. */
export class WorkerClient {
  readonly #script: WorkerScript
  readonly #setup: WorkerSetup
  readonly #calls = new Map<number, Call>()
  #worker: WorkerThread | undefined
  #lastId = 0
  #link: string | undefined
  #linking = false
  #deaths = 0
  /** Calls wait, and no worker starts. */
  #paused = false
  #refusal: Error | undefined
  #access: { key: Uint8Array | undefined } | undefined
  /** The file's commits that this page knows of, or -1 before the first link. */
  commits = -1
  onNotes: (notes: readonly CommitNote[] | undefined) => void = () => {}

  constructor(script: WorkerScript, setup: WorkerSetup) {
    this.#script = script
    this.#setup = setup
  }

  prepare(awaitsKey: boolean): void {
    if (this.#paused) return
    if (awaitsKey) this.#send({ type: 'warm-up' })
    else if (!this.#worker) this.#start()
  }

  async connect(key: Uint8Array | undefined): Promise<void> {
    this.#access = { key }
    this.commits = -1
    await this.request({ kind: 'ping' }, false)
  }

  request<T>(operation: Operation, inTransaction: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#refusal) throw this.#refusal
      const request = { ...operation, id: ++this.#lastId, inTransaction }
      if (this.#link) this.#worker?.send(packRequest(this.#link, request))
      else this.#relink()
      this.#calls.set(request.id, { request, resolve: resolve as Call['resolve'], reject })
    })
  }

  command(command: FileCommand): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#paused) throw this.#refusal ?? new Error('The page is stopped.')
      this.#send({ type: 'chore', id: ++this.#lastId, chore: command })
      this.#calls.set(this.#lastId, { resolve, reject })
    })
  }

  async close(): Promise<void> {
    this.#access = undefined
    globalThis.document?.removeEventListener('visibilitychange', this)
    // Every write is on disk already, so a failure to tidy up loses nothing.
    if (this.#link) await this.command({ kind: 'close' }).catch(() => {})
    this.#stop()
  }

  /** Calls wait until `resume`. */
  pause(): void {
    this.#paused = true
    this.#refusal = undefined
  }

  /** Pauses for a page that is about to stop. Its worker would keep the file from every other tab. */
  letGo(absence: StopReason): void {
    this.pause()
    // The usual case of a freeze: the tab has been hidden, and its worker has given up the file.
    if (absence === 'frozen' && !this.#link && !this.#linking && this.#calls.size === 0) return
    if (absence === 'cached') {
      for (const call of this.#calls.values()) call.request &&= { leftAt: this.commits, ...call.request }
    }
    this.#stop()
  }

  /** Calls fail until `pause` or `resume`. */
  refuse(error: Error): void {
    this.#paused = true
    this.#refusal = error
    this.#rejectAll(error)
    this.#stop()
  }

  resume(): void {
    this.#paused = false
    this.#refusal = undefined
    this.#relinkIfNeeded()
  }

  /** For `visibilitychange`. */
  handleEvent(): void {
    this.#worker?.send({ type: 'visibility', hidden: document.hidden })
    this.#relinkIfNeeded()
  }

  #send(message: ToWorker): void {
    ;(this.#worker ?? this.#start()).send(message)
  }

  #start(): WorkerThread {
    const worker = new WorkerThread(this.#script, {
      receive: (message) => this.#receive(message),
      ended: (how) => this.#replaceWorker(how),
    })
    this.#worker = worker
    globalThis.document?.addEventListener('visibilitychange', this)
    worker.send({ type: 'start', ...this.#setup })
    worker.send({ type: 'visibility', hidden: globalThis.document?.hidden === true })
    return worker
  }

  async #replaceWorker(how: Ending): Promise<void> {
    const wasLinked = this.#link !== undefined
    if (how === 'never-started') {
      const message = `Haversack's worker did not start. Serve worker.js with the app, from the same origin. ${ASSETS_HELP}`
      this.#rejectAll(new HaversackError('UNSUPPORTED', message))
      return this.#stop()
    }
    if (how === 'storage-lost') {
      for (const [id, call] of this.#calls) {
        call.losses = (call.losses ?? 0) + 1
        if ((!call.request || call.losses >= MAX_LOSSES) && this.#calls.delete(id)) call.reject(storageLost())
      }
    }
    if (how === 'died') {
      // With stale locks, every worker looks dead.
      doubtLocks()
      renewStaleLocks()
      if (++this.#deaths >= MAX_DEATHS) {
        this.#rejectAll(storageLost())
        return this.#stop()
      }
    }
    this.#stop()
    // Reading makes the page connect anew, and the next worker inherits that connection.
    if (how === 'storage-lost') await entryOf(this.#setup.name).catch(() => {})
    if (how === 'died' || wasLinked || this.#calls.size > 0) this.#relinkIfNeeded()
  }

  #stop(): void {
    this.#worker?.terminate()
    this.#worker = this.#link = undefined
    this.#linking = false
    for (const [id, call] of this.#calls) {
      if (!call.request && this.#calls.delete(id)) call.reject(new Error('The worker was stopped.'))
    }
  }

  #relink(): void {
    if (this.#linking || this.#paused || !this.#access) return
    this.#send({ type: 'link', key: this.#access.key, create: this.commits < 0 })
    this.#linking = true
  }

  /** A hidden page may be suspended without warning, so it reaches for the file only when it has work. */
  #relinkIfNeeded(): void {
    if (!this.#link && (this.#calls.size > 0 || !globalThis.document?.hidden)) this.#relink()
  }

  #rejectAll(error: Error): void {
    for (const call of this.#calls.values()) call.reject(error)
    this.#calls.clear()
  }

  #receive(message: WorkerMessage): void {
    this.#deaths = 0
    if (message.type === 'unlinked') {
      this.#link = undefined
      this.#linking = false
      if (message.failure) this.#rejectAll(deserializeError(message.failure))
      else this.#relinkIfNeeded()
      return
    }
    const before = this.commits
    this.commits = message.commits ?? before
    if (message.type === 'notes') this.onNotes(message.notes)
    else if (message.type === 'linked') {
      const { link } = message
      this.#link = link
      this.#linking = false
      for (const [id, { request, resolve }] of this.#calls) {
        // The link is all that a ping asks for.
        if (request?.kind === 'ping' && this.#calls.delete(id)) resolve(undefined)
        else if (request) this.#worker?.send(packRequest(link, request))
      }
      if (before !== this.commits) this.onNotes(undefined)
    } else {
      const call = this.#calls.get(message.id)
      this.#calls.delete(message.id)
      if (message.failure) call?.reject(deserializeError(message.failure))
      else call?.resolve(message.value)
    }
  }
}
