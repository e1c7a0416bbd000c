import { checkCount, checkOptions, invalidArgument } from '../../arguments.ts'
import type { JsonItem } from './item.ts'
import { FIND_OPTIONS, type ItemQuery, parseQuery, positionOfItem } from './query.ts'
import type { IterateListener, IterationId } from './types.ts'

const BLOCK_SIZE = 100

type Find = (query: ItemQuery) => Promise<JsonItem[]>

/** What an iteration gets from its instance. */
interface Owner {
  readonly id: IterationId
  readonly find: Find
  readonly onEnd: () => void
}

/** Between blocks it holds only the place of the last record, so other records can come and go. */
export class Iteration {
  readonly id: IterationId
  readonly #find: Find
  readonly #onEnd: () => void
  readonly #listener: IterateListener
  /** While a block is being read. It never rejects. */
  #reading: Promise<unknown> | undefined
  /** For the next block, until the iteration ends. */
  #query: ItemQuery | undefined

  constructor({ id, find, onEnd }: Owner, options: unknown, listener: unknown) {
    const { criteria, ...rest } = checkOptions(options ?? undefined, 'iterate', [...FIND_OPTIONS, 'criteria'])
    this.#query = parseQuery(criteria, { ...rest, limit: checkCount(rest.limit ?? undefined, 'limit', BLOCK_SIZE, 1) })
    this.#listener = checkListener(listener)
    this.#find = find
    this.#onEnd = onEnd
    this.id = id
  }

  stop(): void {
    if (!this.#query) return
    this.#query = undefined
    this.#onEnd()
    this.#listener.onStopIterate?.()
  }

  /** Reads at once, and so has its place in the order of calls, unless it needs the end of a block still being read. */
  async next(): Promise<void> {
    while (this.#reading) await this.#reading
    const query = this.#query
    if (!query) return
    const found = this.#find(query)
    this.#reading = found.catch(() => {})
    let items: JsonItem[]
    try {
      items = await found
    } finally {
      this.#reading = undefined
    }
    const last = items.at(-1)
    if (!last || !this.#query) return this.stop()
    // A copy, as the listener may change the records.
    this.#query = { ...query, offset: 0, after: JSON.parse(JSON.stringify(positionOfItem(last, query.order))) }
    try {
      // Not awaited: the listener may itself be waiting for the next block.
      this.#listener.onContinueIterate({ iterationId: this.id, items })
    } catch (error) {
      this.stop()
      throw error
    }
  }
}

function checkListener(listener: unknown): IterateListener {
  const { onContinueIterate, onStopIterate } = (listener ?? {}) as Partial<IterateListener>
  if (typeof onContinueIterate === 'function' && (!onStopIterate || typeof onStopIterate === 'function')) {
    return listener as IterateListener
  }
  throw invalidArgument('iterate takes a listener with the methods onContinueIterate and onStopIterate.')
}
