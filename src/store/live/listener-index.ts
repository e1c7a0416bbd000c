import type { JsonDocument } from '../../query/json.ts'
import { elementsAt, type Path } from '../../query/path.ts'

/** All that a listener needs to hear of: the documents with these ids, and those with one of the values at a path. */
export interface Interest {
  readonly ids: Iterable<string>
  readonly path: Path
  readonly values: Iterable<unknown>
}

/** Stands among the values for a listener without an interest. */
const ANYTHING = {}

/** One collection's listeners, indexed so that a write need not be put to each. It may name too many, never too few. */
export class ListenerIndex<Listener> {
  readonly all = new Map<Listener, { keys: unknown[]; path: Path | undefined }>()
  /** Ids and the values of all paths share it. */
  readonly #byKey = new Map<unknown, Set<Listener>>()
  readonly #pathUses = new Map<Path, number>()

  get hasInterests(): boolean {
    return this.#pathUses.size > 0
  }

  /** Adds a listener, or replaces its interest. */
  set(listener: Listener, interest?: Interest): void {
    this.delete(listener)
    const keys = interest ? [...interest.ids, ...interest.values] : [ANYTHING]
    this.all.set(listener, { keys, path: interest?.path })
    for (const key of keys) this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<Listener>()).add(listener))
    this.#countUse(interest?.path, 1)
  }

  delete(listener: Listener): void {
    const { keys = [], path } = this.all.get(listener) ?? {}
    this.all.delete(listener)
    for (const key of keys) {
      const listeners = this.#byKey.get(key)
      listeners?.delete(listener)
      if (!listeners?.size) this.#byKey.delete(key)
    }
    this.#countUse(path, -1)
  }

  /** Adds to `found` those that a write of these documents concerns. */
  collect(found: Set<Listener>, ids: readonly string[], documents: readonly JsonDocument[]): void {
    const add = (key: unknown) => {
      // A missing value matches null.
      for (const listener of this.#byKey.get(key ?? null) ?? []) found.add(listener)
    }
    add(ANYTHING)
    ids.forEach(add)
    for (const path of this.#pathUses.keys()) for (const document of documents) elementsAt(document, path).forEach(add)
  }

  #countUse(path: Path | undefined, step: number): void {
    if (!path) return
    const uses = (this.#pathUses.get(path) ?? 0) + step
    if (uses > 0) this.#pathUses.set(path, uses)
    else this.#pathUses.delete(path)
  }
}
