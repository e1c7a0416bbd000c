import { isRecord } from '../../../arguments.ts'
import { CODES } from '../codes.ts'
import type { OpenCollection } from '../data/collection.ts'
import { listDirty, markClean, parsePushedChanges } from '../data/dirty.ts'
import { contentOf } from '../data/records.ts'
import { add } from '../data/writes.ts'
import { CodedError, type ErrorObject, errorWithMessage, toCodedError } from '../errors.ts'
import { attempt, type Call } from '../runtime/calls.ts'
import type { Runtime } from '../runtime/runtime.ts'
import { asRecord, isDocument, isListOf, isText, listOf, numberOf } from '../type-guards.ts'
import type { DirtyDocument } from '../types/documents.ts'
import type { JSONStorePromise } from '../types/promise.ts'
import type { Adapter, WLResourceRequestConstructor, WLResponse } from '../types/remote.ts'
import { encodeParameters, FORM_TYPE, resourceRequestFor } from './resource-request.ts'

const REQUESTS_AT_ONCE = 16
/** What a captive portal or a server's fallback route answers with, under status 200. */
const WEB_PAGE = /^\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html)/i

/** The latest push of each collection. The next one waits for it, or it would send the same changes again. */
const pushes = new Map<string, Promise<unknown>>()

export const isAdapter = (value: unknown): value is Adapter => isRecord(value) && isText(value.name)

export function isLoadable(value: unknown): value is Adapter & Required<Pick<Adapter, 'load'>> {
  const { procedure, params, key } = asRecord(asRecord(value).load)
  return typeof procedure === 'string' && Array.isArray(params) && typeof key === 'string'
}

/** The numbers that `pushSelected` is given, or `undefined` for all. */
export function selectionOf(input: unknown): number[] | undefined {
  if (input === undefined) return undefined
  if (isDocument(input)) return [numberOf(input)]
  if (!isListOf(input, isRecord) || input.length === 0) {
    throw new CodedError('BAD_PARAMETER_EXPECTED_DOCUMENT_OR_ARRAY_OF_DOCUMENTS')
  }
  if (!input.every(isDocument)) throw new CodedError('BAD_PARAMETER_EXPECTED_DOCUMENT')
  return input.map(numberOf)
}

/** One push or load. No turn is held while the network is waited for. */
export class AdapterLink {
  readonly #runtime: Runtime
  readonly #collection: string
  readonly #given: unknown
  #username: string | undefined

  constructor(runtime: Runtime, collection: string, adapter: unknown) {
    this.#runtime = runtime
    this.#collection = collection
    this.#given = adapter
  }

  push(call: Call<unknown>, select: () => number[] | undefined): JSONStorePromise<unknown> {
    attempt(() => {
      const [adapter, numbers] = [this.#adapter(), select()]
      const work = () => this.#pushAll(call, adapter, numbers && new Set(numbers))
      const latest = pushes.get(this.#collection)?.then(work, work) ?? work()
      pushes.set(this.#collection, latest)
      return latest.finally(() => pushes.get(this.#collection) === latest && pushes.delete(this.#collection))
    }).then(
      ({ errors, count }) => {
        call.measure(errors[0]?.err ?? 0)
        call.deferred.resolve(errors)
        if (count === 0) call.notify('SUCCESS', 0)
      },
      (error) => call.fail(toCodedError(error, 'FAILED_TO_GET_UNPUSHED_DOCUMENTS_FROM_DB')),
    )
    return call.deferred.promise()
  }

  async load(): Promise<number> {
    const adapter = this.#adapter()
    if (!isLoadable(adapter)) throw new CodedError('FAILED_TO_LOAD_INITIAL_DATA_FROM_ADAPTER_INVALID_LOAD_OBJ')
    const { procedure, params, key } = adapter.load
    await this.#open(async () => {})
    const { responseJSON } = await this.#invoke(adapter, procedure, 'GET', params).catch((res) => {
      throw new CodedError('FAILED_TO_LOAD_INITIAL_DATA_FROM_ADAPTER', { res })
    })
    const items = listOf(Object.hasOwn(asRecord(responseJSON), key) ? asRecord(responseJSON)[key] : undefined)
    if (!isListOf(items, isRecord)) {
      throw errorWithMessage(
        'INVALID_KEY_IN_LOAD_OBJECT',
        'The response has no object or array of objects under `load.key`.',
      )
    }
    return items.length === 0 ? 0 : this.#open((open) => add(open, items.map(contentOf), {}, false))
  }

  #adapter(): Adapter {
    if (isAdapter(this.#given)) return this.#given
    throw new CodedError('NO_ADAPTER_LINKED_TO_COLLECTION')
  }

  /** An answer that comes after a change of user must not reach the new user's store. */
  #open<T>(work: (collection: OpenCollection) => Promise<T>): Promise<T> {
    return this.#runtime.withCollection(this.#collection, (open) => {
      const { username } = this.#runtime.store
      this.#username ??= username
      if (username !== this.#username) throw new CodedError('PERSISTENT_STORE_NOT_OPEN')
      return work(open)
    })
  }

  async #pushAll(call: Call<unknown>, adapter: Adapter, numbers: ReadonlySet<number> | undefined) {
    const documents = (await this.#open(listDirty)).filter(({ _id }) => numbers?.has(_id) ?? true)
    const errors: (ErrorObject | undefined)[] = []
    const queue = documents.entries()
    const sender = async () => {
      for (const [index, dirty] of queue) {
        const failure = await this.#pushOne(adapter, dirty)
        errors[index] = failure && call.errorOf(failure)
        call.notify(failure ? 'FAILURE' : 'SUCCESS', failure?.code ?? CODES.SUCCESS)
      }
    }
    await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, sender))
    return { errors: errors.filter((error) => error !== undefined), count: documents.length }
  }

  async #pushOne(adapter: Adapter, doc: DirtyDocument): Promise<CodedError | undefined> {
    const procedure = adapter[doc._operation]
    if (!isText(procedure)) return new CodedError('UNDEFINED_PUSH_OPERATION', { doc })
    // What cannot be marked clean would be sent twice, and after a change of user under the wrong sign-in.
    if (!(await this.#open(async () => true).catch(() => false)))
      return new CodedError('PERSISTENT_STORE_NOT_OPEN', { doc })
    const pushed = parsePushedChanges([doc])
    let res: WLResponse
    try {
      res = await this.#invoke(adapter, procedure, 'POST', [JSON.stringify(doc)])
    } catch (res) {
      return new CodedError('ADAPTER_FAILURE', { doc, res })
    }
    const verdict = await attempt(async () => adapter.accept?.(res, doc)).catch(() => false)
    if (verdict === false) return new CodedError('ACCEPT_CONDITION_FAILED', { doc, res })
    return this.#open((open) => markClean(open, pushed)).then(
      () => undefined,
      () => new CodedError('COULD_NOT_MARK_DOCUMENT_PUSHED', { doc, res }),
    )
  }

  /** Calls a procedure as MobileFirst's JavaScript adapters expect. An app's own class may be what signs it in. */
  async #invoke(adapter: Adapter, procedure: string, method: string, params: readonly unknown[]): Promise<WLResponse> {
    const { WLResourceRequest = resourceRequestFor(this.#runtime) } = globalThis as {
      WLResourceRequest?: WLResourceRequestConstructor
    }
    const path = ['/adapters', ...[adapter.name, procedure].map(encodeURIComponent)].join('/')
    const request = new WLResourceRequest(path, method, adapter.timeout)
    const text = JSON.stringify(params)
    if (method === 'GET') request.setQueryParameter('params', text)
    else request.setHeader('Content-Type', FORM_TYPE)
    const response = await (method === 'GET' ? request.send() : request.send(encodeParameters([['params', text]])))
    if (asRecord(response.responseJSON).isSuccessful === false || WEB_PAGE.test(response.responseText)) throw response
    response.invocationResult ??= response.responseJSON
    return response
  }
}
