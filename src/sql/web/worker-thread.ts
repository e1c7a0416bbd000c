import { sharedWasm } from './compile.ts'
import { holdLock } from './locks.ts'
import type { FromWorker, ToWorker } from './protocol.ts'
import { type PackedQuery, unpackFromWorker } from './wire.ts'
import type { WorkerScript } from './worker-script.ts'

const START_TIMEOUT = 60_000

export type Ending = 'never-started' | 'died' | 'storage-lost'
export type WorkerMessage = Exclude<FromWorker, { type: 'alive' | 'storage-lost' }>

interface Listener {
  receive(message: WorkerMessage): void
  /** Not called after `terminate`. */
  ended(how: Ending): void
}

/** One worker, from its start to its end. */
export class WorkerThread {
  readonly #script: WorkerScript
  readonly #listener: Listener
  readonly #terminated = new AbortController()
  #worker: Worker
  #timeout: ReturnType<typeof setTimeout> | undefined
  /** What was sent to a worker from the copy that has yet to start. One from the site gets it if that fails. */
  #unheard: (ToWorker | PackedQuery)[] | undefined

  constructor(script: WorkerScript, listener: Listener) {
    this.#script = script
    this.#listener = listener
    const copy = script.fromCopy()
    this.#unheard = copy && []
    this.#worker = this.#attend(copy ?? script.fromSite())
  }

  send(message: ToWorker | PackedQuery): void {
    this.#worker.postMessage(message)
    this.#unheard?.push(message)
  }

  terminate(): void {
    clearTimeout(this.#timeout)
    this.#worker.onmessage = this.#worker.onerror = null
    this.#worker.terminate()
    this.#terminated.abort()
  }

  #attend(worker: Worker): Worker {
    this.#timeout = setTimeout(() => this.#failToStart(), START_TIMEOUT)
    const compiling = sharedWasm(this.#script.wasmUrl)
    const isCopy = this.#unheard !== undefined
    worker.onerror = () => this.#failToStart()
    worker.onmessage = ({ data }) => {
      const message = unpackFromWorker(data)
      if (!isCopy && 'url' in message && message.url) this.#script.keepCopy(message.url, compiling)
      if (message.type === 'alive') this.#watch(message.lock)
      else if (message.type === 'storage-lost') this.#end('storage-lost')
      else this.#listener.receive(message)
    }
    const sendWasm = (module?: WebAssembly.Module) => worker.postMessage({ type: 'wasm', module } satisfies ToWorker)
    compiling.then(sendWasm).catch(() => sendWasm())
    return worker
  }

  #failToStart(): void {
    const unheard = this.#unheard
    this.#unheard = undefined
    if (unheard) this.#startFromSite(unheard)
    else this.#end('never-started')
  }

  #startFromSite(unheard: readonly (ToWorker | PackedQuery)[]): void {
    clearTimeout(this.#timeout)
    this.#worker.onmessage = this.#worker.onerror = null
    this.#worker.terminate()
    this.#script.dropCopy()
    try {
      this.#worker = this.#attend(this.#script.fromSite())
      for (const message of unheard) this.send(message)
    } catch {
      this.#end('never-started')
    }
  }

  #watch(lock: string): void {
    clearTimeout(this.#timeout)
    this.#worker.onerror = null
    this.#unheard = undefined
    holdLock(lock, { mode: 'shared', signal: this.#terminated.signal }).then(
      () => this.#end('died'),
      () => {},
    )
  }

  #end(how: Ending): void {
    if (this.#terminated.signal.aborted) return
    this.terminate()
    this.#listener.ended(how)
  }
}
