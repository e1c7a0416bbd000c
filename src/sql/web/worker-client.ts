import { HaversackError } from '../../errors.ts'
import type { CommitNote } from '../driver.ts'
import { sharedWasm } from './compile.ts'
import { whenReleased } from './locks.ts'
import {
  type Chore,
  errorOf,
  type FromWorker,
  type Operation,
  type Request,
  type ToWorker,
  type WorkerSetup,
} from './protocol.ts'
import { packRequest, unpackFromWorker } from './wire.ts'

interface Call {
  readonly request?: Request
  resolve(value: unknown): void
  reject(error: unknown): void
}

const START_TIMEOUT = 60_000
const PAGE_EVENTS = ['freeze', 'resume', 'visibilitychange']

/** The page's end. It keeps each request until it is answered, and sends it again when the owner or worker changes. */
export class WorkerClient {
  readonly #spawn: () => Worker
  readonly #setup: WorkerSetup
  readonly #calls = new Map<number, Call>()
  #worker: Worker | undefined
  #lastId = 0
  #link: string | undefined
  #linking = false
  #access: { key: Uint8Array | undefined } | undefined
  /** The file's commits that this page knows of, or -1 before the first link. */
  commits = -1
  onNotes: (notes: readonly CommitNote[] | undefined) => void = () => {}

  constructor(spawn: () => Worker, setup: WorkerSetup) {
    this.#spawn = spawn
    this.#setup = setup
    for (const type of PAGE_EVENTS) globalThis.document?.addEventListener(type, this)
  }

  prepare(awaitsKey: boolean): void {
    if (awaitsKey) this.#send({ type: 'warm-up' })
    else if (!this.#worker) this.#start()
  }

  async connect(key: Uint8Array | undefined): Promise<void> {
    this.#access = { key }
    await this.request({ kind: 'ping' }, false)
  }

  request<T>(operation: Operation, inTransaction: boolean): Promise<T> {
    return new Promise((resolve, reject) => {
      const request = { ...operation, id: ++this.#lastId, inTransaction }
      if (this.#link) this.#worker?.postMessage(packRequest(this.#link, request))
      else this.#relink()
      this.#calls.set(request.id, { request, resolve: resolve as Call['resolve'], reject })
    })
  }

  chore(chore: Chore): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#send({ type: 'chore', id: ++this.#lastId, chore })
      this.#calls.set(this.#lastId, { resolve, reject })
    })
  }

  async close(): Promise<void> {
    this.#access = undefined
    for (const type of PAGE_EVENTS) globalThis.document?.removeEventListener(type, this)
    // Every write is on disk already, so a failure to tidy up loses nothing.
    if (this.#link) await this.chore({ kind: 'close' }).catch(() => {})
    this.#stop()
  }

  /** A frozen worker would keep the file from every other tab. */
  handleEvent({ type }: Event): void {
    if (type === 'freeze') this.#stop()
    else {
      this.#worker?.postMessage({ type: 'visibility', hidden: document.hidden } satisfies ToWorker)
      this.#relinkIfNeeded()
    }
  }

  #send(message: ToWorker): void {
    ;(this.#worker ?? this.#start()).postMessage(message)
  }

  #start(): Worker {
    const worker = this.#spawn()
    this.#worker = worker
    const fail = () => {
      if (this.#worker !== worker) return
      this.#stop()
      this.#rejectAll(
        new HaversackError(
          'UNSUPPORTED',
          "Haversack's worker did not start. Serve worker.js with the app, from the same origin.",
        ),
      )
    }
    const timeout = setTimeout(fail, START_TIMEOUT)
    worker.onerror = fail
    const watch = async (lock: string) => {
      clearTimeout(timeout)
      worker.onerror = null
      await whenReleased(lock)
      if (this.#worker !== worker) return
      this.#stop()
      this.#relinkIfNeeded()
    }
    worker.onmessage = ({ data }) => {
      if (this.#worker !== worker) return
      const message = unpackFromWorker(data)
      if (message.type === 'alive') watch(message.lock)
      else this.#receive(message)
    }
    this.#send({ type: 'start', ...this.#setup })
    this.#send({ type: 'visibility', hidden: globalThis.document?.hidden === true })
    const sendWasm = (module?: WebAssembly.Module) => worker.postMessage({ type: 'wasm', module } satisfies ToWorker)
    sharedWasm(this.#setup.wasmUrl)
      .then(sendWasm)
      .catch(() => sendWasm())
    return worker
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
    if (this.#linking || !this.#access) return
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

  #receive(message: Exclude<FromWorker, { type: 'alive' }>): void {
    if (message.type === 'unlinked') {
      this.#link = undefined
      this.#linking = false
      if (message.failure) this.#rejectAll(errorOf(message.failure))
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
        else if (request) this.#worker?.postMessage(packRequest(link, request))
      }
      if (before !== this.commits) this.onNotes(undefined)
    } else {
      const call = this.#calls.get(message.id)
      this.#calls.delete(message.id)
      if (message.failure) call?.reject(errorOf(message.failure))
      else call?.resolve(message.value)
    }
  }
}
