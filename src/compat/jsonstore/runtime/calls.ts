import type { CodeName } from '../codes.ts'
import { type CallSite, type CodedError, ErrorObject, toCodedError } from '../errors.ts'
import { defer, runIsolated } from '../promise.ts'
import { asRecord } from '../type-guards.ts'
import type { JSONStoreDeferred } from '../types/promise.ts'
import type { Runtime } from './runtime.ts'

export const storeSite = (src: string, username = ''): CallSite => ({ src, collection: '', username })

/** One call of the app's. It ends by settling its promise, then firing its event, then running its callback. */
export class Call<T> {
  readonly deferred: JSONStoreDeferred<T> = defer()
  readonly #runtime: Runtime
  readonly #site: CallSite
  readonly #callbacks: unknown
  readonly #startTime = Date.now()

  constructor(runtime: Runtime, site: CallSite, callbacks: unknown) {
    this.#runtime = runtime
    this.#site = site
    this.#callbacks = callbacks
  }

  /** `work` starts at once, so that it takes its turn and copies its arguments. The call ends later in any case. */
  run(work: () => Promise<T>, fallback?: CodeName): JSONStoreDeferred<T> {
    attempt(work).then(
      (result) => this.succeed(result),
      (error) => this.fail(toCodedError(error, fallback)),
    )
    return this.deferred
  }

  succeed(result: T): void {
    this.measure(0)
    // With a second value, `$.when` hands on an array for this promise, and apps read its first element.
    this.deferred.resolve(result, undefined)
    this.notify('SUCCESS', result)
  }

  fail(failure: CodedError): void {
    this.measure(failure.code)
    this.deferred.reject(this.errorOf(failure))
    this.notify('FAILURE', Array.isArray(failure.doc) ? failure.doc : failure.code)
  }

  errorOf(failure: CodedError): ErrorObject {
    return new ErrorObject(this.#site, failure)
  }

  /** The event and the callback. */
  notify(outcome: 'SUCCESS' | 'FAILURE', value: unknown): void {
    const { src, collection, username } = this.#site
    const { fireEvent } = this.#runtime.platform
    if (fireEvent) {
      const values = [value, src, collection, undefined, username]
      for (const prefix of ['', 'WL/']) runIsolated(() => fireEvent(`${prefix}JSONSTORE/${outcome}`, values))
    }
    const callback = asRecord(this.#callbacks)[outcome === 'SUCCESS' ? 'onSuccess' : 'onFailure']
    if (typeof callback === 'function') runIsolated(() => callback.call(this.#callbacks, value))
  }

  measure(code: number): void {
    this.#runtime.analytics.operation(this.#site, this.#startTime, code)
  }
}

/** Turns a throw into a rejection. */
export function attempt<T>(work: () => Promise<T>): Promise<T> {
  try {
    return work()
  } catch (error) {
    return Promise.reject(error)
  }
}
