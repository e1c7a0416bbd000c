// Promises as jQuery had them before version 3. JSONStore apps rely on how they differ from the standard ones.

import type { JSONStoreDeferred, JSONStorePromise } from './types/promise.ts'

type Handler = (...values: unknown[]) => unknown
type Channel = 'resolved' | 'rejected' | 'progress'

const METHODS = ['then', 'pipe', 'done', 'fail', 'always', 'progress', 'catch', 'finally', 'state', 'promise'] as const

/** Runs the app's code. What it throws is reported as uncaught, and stops none of ours. */
export function runIsolated(appCode: () => unknown): void {
  try {
    appCode()
  } catch (error) {
    setTimeout(() => {
      throw error
    })
  }
}

class Outcome {
  state: 'pending' | 'resolved' | 'rejected' = 'pending'
  #values: unknown[] = []
  #progress: unknown[] | undefined
  #handlers: [Channel, Handler][] = []
  #isFiring = false

  listen(channel: Channel, handlers: unknown[]): void {
    for (const handler of handlers) {
      if (Array.isArray(handler)) this.listen(channel, handler)
      if (typeof handler !== 'function') continue
      if (channel === 'progress' && this.#progress) handler(...this.#progress)
      if (this.state === 'pending' || this.#isFiring) this.#handlers.push([channel, handler as Handler])
      else if (this.state === channel) handler(...this.#values)
    }
  }

  fire(channel: Channel, values: unknown[]): void {
    if (this.state !== 'pending') return
    const settles = channel !== 'progress'
    if (settles) {
      this.state = channel
      this.#values = values
      this.#isFiring = true
    } else this.#progress = values
    for (const [wanted, handler] of settles ? this.#handlers : [...this.#handlers]) {
      if (wanted === channel) runIsolated(() => handler(...values))
    }
    if (!settles) return
    this.#handlers = []
    this.#isFiring = false
  }

  /** A promise decides the outcome. Any other value goes out on `channel`. */
  follow(result: unknown, channel: Channel): void {
    const relay =
      (to: Channel) =>
      (...values: unknown[]) =>
        this.fire(to, values)
    const { promise, then } = (result ?? {}) as { promise?: unknown; then?: unknown }
    if (typeof promise === 'function') {
      promise.call(result).done(relay('resolved')).fail(relay('rejected')).progress(relay('progress'))
    } else if (typeof then === 'function') then.call(result, relay('resolved'), relay('rejected'))
    else this.fire(channel, [result])
  }
}

class View {
  readonly #outcome: Outcome

  constructor(outcome: Outcome) {
    this.#outcome = outcome
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise
  then(onResolved?: unknown, onRejected?: unknown, onProgress?: unknown): View {
    const next = new Outcome()
    const chain = (channel: Channel, handler: unknown) =>
      this.#outcome.listen(channel, [
        (...values: unknown[]) =>
          typeof handler === 'function' ? next.follow(handler(...values), channel) : next.fire(channel, values),
      ])
    chain('resolved', onResolved)
    chain('rejected', onRejected)
    chain('progress', onProgress)
    return new View(next)
  }

  pipe(onResolved?: unknown, onRejected?: unknown, onProgress?: unknown): View {
    return this.then(onResolved, onRejected, onProgress)
  }

  done(...handlers: unknown[]): this {
    this.#outcome.listen('resolved', handlers)
    return this
  }

  fail(...handlers: unknown[]): this {
    this.#outcome.listen('rejected', handlers)
    return this
  }

  always(...handlers: unknown[]): this {
    return this.done(handlers).fail(handlers)
  }

  progress(...handlers: unknown[]): this {
    this.#outcome.listen('progress', handlers)
    return this
  }

  catch(onRejected?: (reason: unknown) => unknown): View {
    return this.then(undefined, (reason: unknown) => Promise.reject(reason).catch(onRejected))
  }

  finally(onSettled?: () => unknown): View {
    return this.then(
      (value: unknown) => Promise.resolve(value).finally(onSettled),
      (reason: unknown) => Promise.reject(reason).finally(onSettled),
    )
  }

  state(): string {
    return this.#outcome.state
  }

  promise(target?: object): object {
    if (!target) return this
    return Object.assign(target, Object.fromEntries(METHODS.map((name) => [name, this[name].bind(this)])))
  }
}

class Deferred extends View {
  readonly #outcome: Outcome
  readonly #view: View

  constructor() {
    const outcome = new Outcome()
    super(outcome)
    this.#outcome = outcome
    this.#view = new View(outcome)
  }

  override promise(target?: object): object {
    return this.#view.promise(target)
  }

  resolve(...values: unknown[]): this {
    return this.resolveWith(undefined, values)
  }

  reject(...values: unknown[]): this {
    return this.rejectWith(undefined, values)
  }

  notify(...values: unknown[]): this {
    return this.notifyWith(undefined, values)
  }

  resolveWith(_context: unknown, values: ArrayLike<unknown> = []): this {
    this.#outcome.fire('resolved', Array.from(values))
    return this
  }

  rejectWith(_context: unknown, values: ArrayLike<unknown> = []): this {
    this.#outcome.fire('rejected', Array.from(values))
    return this
  }

  notifyWith(_context: unknown, values: ArrayLike<unknown> = []): this {
    this.#outcome.fire('progress', Array.from(values))
    return this
  }
}

export function defer<T, Reason>(): JSONStoreDeferred<T, Reason> {
  return new Deferred() as unknown as JSONStoreDeferred<T, Reason>
}

export function fromPromise<T, Reason>(promise: Promise<T>): JSONStorePromise<T, Reason> {
  const deferred = defer<T, Reason>()
  promise.then(
    (value) => void deferred.resolve(value),
    (reason) => void deferred.reject(reason),
  )
  return deferred.promise()
}
