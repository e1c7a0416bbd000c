import { invalidArgument } from '../../arguments.ts'
import { HaversackError } from '../../errors.ts'
import type { Iteration } from './iteration.ts'

/** An id is text, so nothing shows that the app has let go of it. This bounds what abandoned iterations hold. */
const MAX_UNFINISHED = 10_000

/** The unfinished iterations of one instance, by their ids. */
export class Iterations {
  /** Keeps an id from another instance or an earlier run from naming an iteration of this one. */
  readonly #prefix = `iteration-${Math.random().toString(36).slice(2)}-`
  /** The one that was used last comes last. */
  readonly #unfinished = new Map<number, Iteration>()
  #started = 0
  #highestDropped = 0

  /** `create` gets the new id, and the function to call when the iteration ends. */
  add(create: (id: string, onEnd: () => void) => Iteration): Iteration {
    const number = ++this.#started
    const iteration = create(this.#prefix + number, () => this.#unfinished.delete(number))
    this.#unfinished.set(number, iteration)
    if (this.#unfinished.size > MAX_UNFINISHED) {
      const [oldest = 0] = this.#unfinished.keys()
      this.#unfinished.delete(oldest)
      this.#highestDropped = Math.max(this.#highestDropped, oldest)
    }
    return iteration
  }

  async next(id: unknown): Promise<void> {
    const number = this.#numberOf(id)
    const iteration = this.#unfinished.get(number)
    if (iteration) {
      this.#unfinished.delete(number)
      this.#unfinished.set(number, iteration)
      return iteration.next()
    }
    if (number > this.#highestDropped) return
    // It must not look as if it had reached the end of the table.
    throw new HaversackError(
      'LIMIT_EXCEEDED',
      `This iteration is no longer kept: over ${MAX_UNFINISHED} were unfinished. Call stopIterate for those that you leave.`,
    )
  }

  stop(id: unknown): void {
    this.#unfinished.get(this.#numberOf(id))?.stop()
  }

  #numberOf(id: unknown): number {
    const digits = typeof id === 'string' && id.startsWith(this.#prefix) ? id.slice(this.#prefix.length) : ''
    if (/^[1-9]\d*$/.test(digits) && Number(digits) <= this.#started) return Number(digits)
    throw invalidArgument('This is no iterationId of this instance. Pass the string that the listener got.')
  }
}
