declare global {
  /** As RxJS declares it, so that its `from` accepts a live query. */
  interface SymbolConstructor {
    readonly observable: symbol
  }
}

export interface Observer<T> {
  next?(value: T): void
  /** Ends the subscription. Without this method, the error is thrown where nothing catches it. */
  error?(error: unknown): void
  /** Called when the store closes. */
  complete?(): void
}

export interface Unsubscribe {
  (): void
  unsubscribe(): void
}

/** Values over time. It is a Svelte store, and RxJS's `from` takes it. */
export interface Subscribable<T> {
  subscribe(subscriber: ((value: T) => void) | Observer<T>): Unsubscribe
  [Symbol.observable](): Subscribable<T>
}

/** Where a source sends what it has. */
export type Sink<T> = Required<Observer<T>>

/** An error in one subscriber must reach neither the others nor the write that caused the call. */
function report(error: unknown): void {
  setTimeout(() => {
    throw error
  })
}

/**
 * Shares one run of a source among its subscribers. `start` returns the function that stops it. With `replay`, a later
 * subscriber gets the latest value at once. `newCopier` is called for each subscriber, and what it gives makes that
 * subscriber's own copy of each value.
 */
export function observable<T>(
  start: (sink: Sink<T>) => () => void,
  replay: boolean,
  newCopier: () => (value: T) => T = () => (value) => value,
): Subscribable<T> {
  const observers = new Set<{ readonly observer: Observer<T>; readonly copy: (value: T) => T }>()
  let stop: (() => void) | undefined
  let latest: [T] | undefined

  const tell = (call: () => void) => {
    try {
      call()
    } catch (error) {
      report(error)
    }
  }
  const halt = () => {
    stop?.()
    stop = latest = undefined
  }
  const finish = (call: (observer: Observer<T>) => void) => {
    const last = [...observers]
    observers.clear()
    halt()
    for (const { observer } of last) tell(() => call(observer))
  }
  const sink: Sink<T> = {
    next(value) {
      if (replay) latest = [value]
      for (const entry of [...observers]) if (observers.has(entry)) tell(() => entry.observer.next?.(entry.copy(value)))
    },
    error: (error) => finish((observer) => (observer.error ? observer.error(error) : report(error))),
    complete: () => finish((observer) => observer.complete?.()),
  }

  const subscribe = (subscriber: Observer<T> | ((value: T) => void)): Unsubscribe => {
    const entry = { observer: typeof subscriber === 'function' ? { next: subscriber } : subscriber, copy: newCopier() }
    stop ??= start(sink)
    observers.add(entry)
    if (latest) tell(() => entry.observer.next?.(entry.copy((latest as [T])[0])))
    const unsubscribe = () => {
      if (observers.delete(entry) && observers.size === 0) halt()
    }
    return Object.assign(unsubscribe, { unsubscribe })
  }
  const self = { subscribe, '@@observable': () => self, [Symbol.observable ?? '@@observable']: () => self }
  return self as unknown as Subscribable<T>
}
