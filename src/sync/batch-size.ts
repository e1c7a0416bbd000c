import type { Clock } from '../clock.ts'

/** A request that takes longer leaves the size as it is, so that a slow link shows progress and loses little at a cut. */
const QUICK = 10_000

/** How much one request may carry. It falls to a quarter after any failure, and doubles after a quick success. */
export class BatchSize {
  current: number
  readonly #least: number
  readonly #most: number
  readonly #clock: Clock

  constructor({ first, least, most }: Record<'first' | 'least' | 'most', number>, clock: Clock) {
    this.current = first
    this.#least = least
    this.#most = most
    this.#clock = clock
  }

  /** Learns from a request of this size. */
  async measure<T>(size: number, request: () => Promise<T>): Promise<T> {
    const began = this.#clock.monotonic()
    try {
      const reply = await request()
      if (this.#clock.monotonic() - began < QUICK) this.current = Math.min(this.#most, Math.max(this.current, size * 2))
      return reply
    } catch (error) {
      this.current = Math.max(this.#least, Math.floor(Math.min(this.current, size) / 4))
      throw error
    }
  }
}

/** In bytes. The most is under the 1 MiB that nginx takes by default. */
export const pushSize = (clock: Clock) => new BatchSize({ first: 64_000, least: 2000, most: 900_000 }, clock)
