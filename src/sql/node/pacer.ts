// SQLite answers on the caller's thread, so a loop of awaited calls would be one endless run of microtasks. The pacer
// says when that has lasted long enough for timers and sockets to need a turn.

import { performance } from 'node:perf_hooks'
import { MessageChannel } from 'node:worker_threads'

const SLICE_MILLISECONDS = 10

/** What the pacer needs of the event loop. */
export interface EventLoop {
  now(): number
  /** A number that changes when the loop has waited for events. */
  idleTime(): number
  /** Calls back in a later turn of the loop. */
  defer(callback: () => void): void
}

export const nodeLoop: EventLoop = {
  now: performance.now.bind(performance),
  idleTime: () => performance.nodeTiming.idleTime,
  // Fake timers replace setImmediate, and would hold the call for ever. The channel is new each time, because Node
  // reads up to a thousand messages from one port before it looks at timers.
  defer(callback) {
    const { port1, port2 } = new MessageChannel()
    port1.once('message', () => {
      port1.close()
      callback()
    })
    port2.postMessage(undefined)
  },
}

export class Pacer {
  readonly #loop: EventLoop
  #sliceEnd = 0
  #idleTime = Number.NaN
  #pause: Promise<void> | undefined

  constructor(loop: EventLoop) {
    this.#loop = loop
  }

  /** What a call has to wait for, if anything. All calls get the same promise, and so go on in their order. */
  pause(): Promise<void> | undefined {
    if (this.#pause || this.#loop.now() < this.#sliceEnd) return this.#pause
    // The loop has had a turn by itself.
    if (this.#loop.idleTime() !== this.#idleTime) return void this.#startSlice()
    this.#pause = new Promise((resume) =>
      this.#loop.defer(() => {
        this.#pause = undefined
        this.#startSlice()
        resume()
      }),
    )
    return this.#pause
  }

  #startSlice(): void {
    this.#sliceEnd = this.#loop.now() + SLICE_MILLISECONDS
    this.#idleTime = this.#loop.idleTime()
  }
}

/** One for all stores, since they share the thread. */
export const pacer = new Pacer(nodeLoop)
