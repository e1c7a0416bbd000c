import { Accessor } from './accessor.ts'
import { CodedError, DEFAULT_USER, type ErrorObject, toCodedError } from './errors.ts'
import { type Definition, parseDefinition } from './fields.ts'
import { readLegacy } from './migration/local-storage.ts'
import { defer } from './promise.ts'
import { isLoadable } from './remote/adapter.ts'
import { Call } from './runtime/calls.ts'
import type { Runtime } from './runtime/runtime.ts'
import { type Credentials, parseUsername } from './runtime/unlock.ts'
import { type Policy, parsePolicy } from './sync/policy.ts'
import { asRecord, flagOf, isText, type UnknownRecord } from './type-guards.ts'
import type { JSONStoreDeferred } from './types/promise.ts'

/** One collection on its way to being open. */
interface Request {
  readonly definition: Definition
  readonly policy: Policy | undefined
  readonly call: Call<number>
  readonly accessor: Accessor
}

type Outcome = PromiseSettledResult<boolean>

export function credentialsOf(runtime: Runtime, options: UnknownRecord): Credentials {
  return {
    username: parseUsername(options.username),
    password: isText(options.password) ? options.password : runtime.password,
    secure: options.requireOperatingSystemSecurity === true,
  }
}

/** `init`, `initCollection`, and the accessors that `get` gives. */
export class Opener {
  readonly #runtime: Runtime
  readonly #accessors = new Map<string, Accessor>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  get(name: unknown): Accessor | undefined {
    return this.#accessors.get(String(name))
  }

  /** Gives a function that forgets the accessors known now, and not those of an `init` that has been called since. */
  prepareToForget(): () => void {
    const known = [...this.#accessors]
    return () => {
      for (const [name, accessor] of known) if (this.#accessors.get(name) === accessor) this.#accessors.delete(name)
    }
  }

  init(collections: unknown, input: unknown): JSONStoreDeferred<Record<string, Accessor>> {
    const options = asRecord(input)
    const deferred = defer<Record<string, Accessor>, ErrorObject>()
    if (options.clear === true) this.#accessors.clear()

    const requests: Request[] = []
    for (const [name, declaration] of Object.entries(asRecord(collections))) {
      const { searchFields, ...rest } = asRecord(declaration)
      const call = this.#newCall(name, options, options)
      call.deferred.fail((error) => deferred.reject(error))
      try {
        requests.push(this.#request(call, name, searchFields || {}, { ...rest, username: options.username }))
      } catch (error) {
        call.run(() => Promise.reject(error))
        return deferred
      }
    }
    if (requests.length === 0) {
      Promise.resolve().then(() => deferred.resolve({}))
      return deferred
    }

    // At once, so that calls can follow without waiting.
    for (const { accessor } of requests) this.#accessors.set(accessor.name, accessor)
    const forget = this.prepareToForget()
    this.#open(requests, options).then((outcomes) => {
      const own = requests.map(({ accessor }) => [accessor.name, accessor] as const)
      if (outcomes.some(({ status }) => status === 'rejected')) forget()
      else requests.at(-1)?.call.deferred.done(() => deferred.resolve(Object.fromEntries([...this.#accessors, ...own])))
      this.#settle(requests, outcomes)
    })
    return deferred
  }

  /** A failed check is reported before this returns, as its callback's and its own result. */
  initCollection(name: unknown, searchFields: unknown, input: unknown): Accessor | number {
    const options = asRecord(input)
    const loads = options.load === true && isLoadable(options.adapter)
    const call = this.#newCall(name, options, loads ? { onFailure: options.onFailure } : options)
    let request: Request
    try {
      request = this.#request(call, name, searchFields, options)
    } catch (error) {
      const failure = toCodedError(error)
      call.fail(failure)
      return failure.code
    }
    this.#open([request], options).then((outcomes) => this.#settle([request], outcomes))
    if (loads) call.deferred.done((status) => loadIfEmpty(request.accessor, status, options))
    return request.accessor
  }

  #newCall(name: unknown, { username }: UnknownRecord, callbacks: UnknownRecord): Call<number> {
    const site = {
      src: 'initCollection',
      collection: String(name ?? ''),
      username: isText(username) ? username : DEFAULT_USER,
    }
    return new Call(this.#runtime, site, callbacks)
  }

  #request(call: Call<number>, name: unknown, searchFields: unknown, options: UnknownRecord): Request {
    const username = parseUsername(options.username)
    const definition = parseDefinition(name, searchFields, options.additionalSearchFields)
    const opening = { definition, username, adapter: options.adapter, promise: call.deferred.promise() }
    return { definition, policy: parsePolicy(options.sync), call, accessor: new Accessor(this.#runtime, opening) }
  }

  /** If the store does not open, there is one outcome only. */
  #open(requests: readonly Request[], options: UnknownRecord): Promise<Outcome[]> {
    const runtime = this.#runtime
    const credentials = credentialsOf(runtime, options)
    const drop = options.dropCollection === true
    runtime.analytics.enabled = flagOf(options.analytics, runtime.analytics.enabled)
    const opening = runtime.withFiles(async (files) => {
      const store = await runtime.open(files, credentials)
      const outcomes = await Promise.allSettled(
        requests.map(({ definition }) => {
          const inherited = () => readLegacy(runtime.platform.legacyStorage?.(), credentials.username, definition)
          return store.openCollection(definition, { drop, inherited })
        }),
      )
      await runtime.analytics.files(async () => files().describe())
      for (const [index, { definition, policy }] of requests.entries()) {
        const sync = outcomes[index]?.status === 'fulfilled' ? store.setPolicy(definition.name, policy) : undefined
        // `init` needs no network. The outcome goes to the policy's callbacks.
        sync?.run(runtime.configuration.sync).catch(() => {})
      }
      return outcomes
    })
    return opening.catch((reason) => [{ status: 'rejected', reason }])
  }

  #settle(requests: readonly Request[], outcomes: readonly Outcome[]): void {
    requests.forEach(({ call }, index) => {
      const outcome = outcomes[index]
      if (outcome?.status === 'fulfilled') call.succeed(Number(outcome.value))
      else if (outcome) call.fail(toCodedError(outcome.reason))
      else call.deferred.reject(call.errorOf(new CodedError('PERSISTENT_STORE_NOT_OPEN')))
    })
  }
}

function loadIfEmpty(accessor: Accessor, status: number, { onSuccess, onFailure }: UnknownRecord): void {
  const finish = () => typeof onSuccess === 'function' && onSuccess(status)
  const next = (count: number) => (count === 0 ? accessor.load({ onSuccess: finish, onFailure }) : finish())
  accessor.count({ onSuccess: next, onFailure })
}
