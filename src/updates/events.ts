import { badOption } from './arguments.ts'
import type { UpdaterEvents } from './types.ts'

type Name = keyof UpdaterEvents
type Listener<N extends Name> = (event: UpdaterEvents[N]) => void

export const EVENT_NAMES: readonly Name[] = ['progress', 'ready', 'activate', 'confirm', 'rollback', 'error']

export class Events {
  readonly #listeners = new Set<{ name: Name; listener: Listener<never> }>()

  on<N extends Name>(name: N, listener: Listener<N>): () => void {
    if (!EVENT_NAMES.includes(name)) throw badOption('event', `one of ${EVENT_NAMES.join(', ')}`)
    if (typeof listener !== 'function') throw badOption('listener', 'a function')
    const entry = { name, listener }
    this.#listeners.add(entry)
    return () => void this.#listeners.delete(entry)
  }

  /** Each listener runs in a task of its own, so that one that throws cannot break off an update. */
  emit<N extends Name>(name: N, event: UpdaterEvents[N]): void {
    for (const entry of this.#listeners) if (entry.name === name) queueMicrotask(() => entry.listener(event as never))
  }
}
