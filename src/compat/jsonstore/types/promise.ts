/** What a failed call is rejected with. It is not an `Error`. */
export interface JSONStoreError {
  /** The call that failed. */
  src: string
  err: number
  /** The name of `err`. */
  msg: string
  col: string
  usr: string
  /** The documents at fault, or `{}`. */
  doc: unknown
  /** The server's response, a `message` that explains a fault of the storage, or `{}`. */
  res: unknown
}

type Handler<Value, Result = unknown> = ((value: Value) => Result) | null | undefined

/** A promise as jQuery had them before version 3. It can be awaited. */
export interface JSONStorePromise<T, Reason = JSONStoreError> extends PromiseLike<T> {
  /** Only a promise returned by `onRejected` recovers the chain, and an exception in a handler is not caught. */
  then<A = T, B = never>(
    onResolved?: Handler<T, A | PromiseLike<A>>,
    onRejected?: Handler<Reason, B | PromiseLike<B>>,
    onProgress?: Handler<unknown>,
  ): JSONStorePromise<A | B, Reason>
  pipe: this['then']
  done(...handlers: Handler<T>[]): this
  fail(...handlers: Handler<Reason>[]): this
  always(...handlers: Handler<T | Reason>[]): this
  progress(...handlers: Handler<unknown>[]): this
  /** As on a standard promise: what the handler returns recovers the chain. */
  catch<B = never>(onRejected?: Handler<Reason, B | PromiseLike<B>>): JSONStorePromise<T | B, unknown>
  finally(onSettled?: (() => unknown) | null): JSONStorePromise<T, Reason>
  state(): 'pending' | 'resolved' | 'rejected'
  promise(): JSONStorePromise<T, Reason>
}

export interface JSONStoreDeferred<T, Reason = JSONStoreError> extends JSONStorePromise<T, Reason> {
  resolve(value: T, ...more: unknown[]): this
  reject(reason: Reason): this
  notify(value?: unknown): this
}

export interface Callbacks<T> {
  onSuccess?(result: T): void
  /** Gets the bare code, or the documents that `replace` did not find. */
  onFailure?(codeOrDocuments: number | unknown[]): void
}
