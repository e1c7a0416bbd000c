import { HaversackError } from '../../errors.ts'
import type { Backend } from './backend.ts'

const ignore = () => {}

/** Opens a backend when it is first needed, and tries again after a failure. */
export class LazyBackend {
  readonly #open: () => Promise<Backend>
  readonly #onClosed: () => void
  readonly #predecessor: Promise<void> | undefined
  #opening: Promise<Backend> | undefined
  #closing: Promise<void> | undefined
  /** Whether the last try to open it failed. */
  failed = false

  /** `previous` had the same path. It is closed, and this one waits until it has let go. */
  constructor(open: () => Promise<Backend>, previous: LazyBackend | undefined, onClosed: () => void) {
    this.#onClosed = onClosed
    this.#open = open
    this.#predecessor = previous?.close().catch(ignore)
  }

  get closed(): boolean {
    return this.#closing !== undefined
  }

  get(): Promise<Backend> {
    if (this.closed) {
      return Promise.reject(
        new HaversackError('STORE_CLOSED', 'This LocalDB instance is closed. Call getInstance again.'),
      )
    }
    if (!this.#opening) {
      this.failed = false
      this.#opening = Promise.resolve(this.#predecessor).then(this.#open)
      this.#opening.catch(() => {
        this.#opening = undefined
        this.failed = true
      })
    }
    return this.#opening
  }

  close(): Promise<void> {
    if (!this.#closing) {
      const released = this.#opening?.then((backend) => backend.close(), ignore) ?? Promise.resolve(this.#predecessor)
      this.#closing = released.then(this.#onClosed, (error) => {
        // As from inside a transaction. The store is still open, and so is this.
        this.#closing = undefined
        throw error
      })
    }
    return this.#closing
  }
}
