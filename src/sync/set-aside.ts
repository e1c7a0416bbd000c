import type { Clock } from '../clock.ts'
import type { HaversackError } from '../errors.ts'
import { backoff } from './waiting.ts'

/** Each try may upload the whole document, so they are further apart than those of a round. */
const SLOWER = 10

/** The documents of a collection that go alone and after all others: large ones, and those that did not get through. */
export class SetAside {
  /** Those that this round has come across. */
  readonly ids = new Set<string>()
  readonly #failures = new Map<string, { count: number; retryAt: number; error: HaversackError }>()
  readonly #clock: Clock

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** With `retryNow`, none waits out its last failure. */
  beginRound(retryNow: boolean): void {
    this.ids.clear()
    for (const [id, failure] of this.#failures) {
      this.ids.add(id)
      if (retryNow) failure.retryAt = -Infinity
    }
  }

  fail(id: string, error: HaversackError): void {
    const count = (this.#failures.get(id)?.count ?? 0) + 1
    this.#failures.set(id, { count, error, retryAt: this.#clock.monotonic() + backoff(count) * SLOWER })
    this.ids.add(id)
  }

  hasFailed(id: string): boolean {
    return this.#failures.has(id)
  }

  /** Why a document is not to be tried again yet, if it is not. */
  obstacle(id: string): HaversackError | undefined {
    const failure = this.#failures.get(id)
    return failure && failure.retryAt > this.#clock.monotonic() ? failure.error : undefined
  }

  forget(id: string): void {
    this.#failures.delete(id)
    this.ids.delete(id)
  }
}
