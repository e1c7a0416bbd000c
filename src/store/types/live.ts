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

/** What one commit did to a collection. */
export interface CollectionChange {
  /** The ids of the documents that were inserted or changed. */
  written: string[]
  removed: string[]
  /** `false` when the lists may lack some, so that any document may have changed. */
  complete: boolean
}
