import { isRecord } from '../../arguments.ts'
import type { JsonObject } from '../../query/json.ts'
import type { Reader } from '../../store/internal/numbered.ts'
import { CODES, type CodeName } from './codes.ts'
import { change, parseCriteria, parseInputs } from './data/change.ts'
import type { OpenCollection } from './data/collection.ts'
import { isDirty, listDirty, markClean, parsePushedChanges } from './data/dirty.ts'
import { documentsOf, find } from './data/find.ts'
import { contentOf } from './data/records.ts'
import { add, clear, remove, replace } from './data/writes.ts'
import { CodedError, toCodedError } from './errors.ts'
import { type Definition, isQueryable } from './fields.ts'
import { defer } from './promise.ts'
import { checkFindOptions, readFindOptions } from './query/options.ts'
import { parseParts, parseQueries, parseQuery } from './query/parse.ts'
import { clause, OPERATORS } from './query/translate.ts'
import { AdapterLink, isAdapter, selectionOf } from './remote/adapter.ts'
import { Call } from './runtime/calls.ts'
import type { Runtime } from './runtime/runtime.ts'
import type { CollectionSync } from './sync/collection-sync.ts'
import {
  asRecord,
  flagOf,
  isAbsent,
  isDocument,
  isFlat,
  isInteger,
  isListOf,
  isOpaque,
  listOf,
  numberOf,
} from './type-guards.ts'
import type { JSONStorePromise } from './types/promise.ts'
import type { SyncServer } from './types/sync.ts'

type Result = JSONStorePromise<unknown>

const badDocuments = () => new CodedError('BAD_PARAMETER_EXPECTED_DOCUMENT_OR_ARRAY_OF_DOCUMENTS')

const isTarget = (item: unknown) => isInteger(item) || isDocument(item)

/** Takes one item or an array. */
function itemsOf<T>(input: unknown, isItem: (item: unknown) => item is T): T[] {
  const items = listOf(input)
  if (isListOf(items, isItem)) return items
  throw badDocuments()
}

function marksDirty(options: unknown): boolean {
  const { markDirty, push } = asRecord(options)
  return flagOf(markDirty, flagOf(push, true))
}

export interface AccessorOptions {
  readonly definition: Definition
  readonly username: string
  readonly adapter: unknown
  readonly promise: Result
}

/** Checks and copies the arguments of each call at once, then runs it in its turn. `Collection` gives it its types. */
export class Accessor {
  name: string
  username: string
  searchFields: Record<string, string>
  adapter: unknown
  additionalSearchFields: Record<string, string>
  promise: Result
  readonly #runtime: Runtime
  readonly #definition: Definition

  constructor(runtime: Runtime, { definition, username, adapter, promise }: AccessorOptions) {
    this.name = definition.name
    this.username = username
    this.searchFields = Object.fromEntries(definition.searchFields)
    this.adapter = isAdapter(adapter) ? adapter : undefined
    this.additionalSearchFields = Object.fromEntries(definition.additionalFields)
    this.promise = promise
    this.#runtime = runtime
    this.#definition = definition
  }

  add(data: unknown, options?: unknown): Result {
    return this.#add(data, options, marksDirty(options))
  }

  store(data: unknown, options?: unknown): Result {
    return this.#add(data, options, false)
  }

  replace(documents: unknown, options?: unknown): Result {
    return this.#replace(documents, options, marksDirty(options))
  }

  refresh(documents: unknown, options?: unknown): Result {
    return this.#replace(documents, options, false)
  }

  remove(target: unknown, options?: unknown): Result {
    return this.#remove(target, options, marksDirty(options))
  }

  erase(target: unknown, options?: unknown): Result {
    return this.#remove(target, options, false)
  }

  change(data: unknown, options?: unknown): Result {
    return this.#call('change', options, () => {
      const { replaceCriteria, addNew, markDirty } = asRecord(options)
      const criteria = parseCriteria(this.#definition, replaceCriteria)
      if (!isListOf(data, isRecord)) throw new CodedError('BAD_PARAMETER_EXPECTED_ARRAY_OF_OBJECTS')
      const inputs = parseInputs(this.#definition, data, criteria)
      return this.#open((open) => change(open, inputs, addNew === true, markDirty === true))
    })
  }

  clear(options?: unknown): Result {
    return this.#call('clear', options, () => this.#open(clear), 'ERROR_CLEARING_COLLECTION')
  }

  removeCollection(options?: unknown): Result {
    const work = () => this.#runtime.store.removeCollection(this.#definition.name).then(() => 0)
    return this.#call('removeCollection', options, () => this.#runtime.alone(work))
  }

  find(query: unknown, options?: unknown): Result {
    return this.#call('find', options, () => {
      const findOptions = checkFindOptions(this.#definition, asRecord(options))
      const queries = parseQueries(this.#definition, query, asRecord(options).exact === true)
      if (queries.length === 0) return Promise.resolve([])
      this.#exposeIdField()
      return this.#read((reader) => find(reader, queries, findOptions))
    })
  }

  findAll(options?: unknown): Result {
    return this.find({}, options)
  }

  advancedFind(parts: unknown, options?: unknown): Result {
    return this.#call('advancedFind', options, () => {
      const queries = parseParts(this.#definition, parts)
      const findOptions = readFindOptions(this.#definition, asRecord(options))
      return this.#read((reader) => find(reader, queries, findOptions))
    })
  }

  findById(ids: unknown, options?: unknown): Result {
    return this.#call('findById', options, () => {
      const numbers = [...listOf(ids)]
      if (numbers.length === 0 || !isListOf(numbers, isInteger))
        throw new CodedError('INVALID_PARAMETER_FOR_FIND_BY_ID')
      return this.#read((reader) => reader.get(numbers).then(documentsOf))
    })
  }

  count(query?: unknown, options?: unknown): Result {
    const { onSuccess, onFailure, ...fields } = asRecord(query)
    return this.#call('count', { onSuccess, onFailure, ...asRecord(options) }, () => {
      const isQuery = !query || (isRecord(query) && !isOpaque(query))
      if (!isQuery || !isFlat(fields)) throw new CodedError('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT')
      const parsed = parseQuery(this.#definition, fields, asRecord(options).exact === true)
      return this.#read((reader) => reader.count(parsed))
    })
  }

  getAllDirty(options?: unknown): Result {
    return this.getPushRequired(options)
  }

  getPushRequired(options?: unknown): Result {
    return this.#call('getPushRequired', options, () => this.#open(listDirty))
  }

  countAllDirty(options?: unknown): Result {
    return this.pushRequiredCount(options)
  }

  pushRequiredCount(options?: unknown): Result {
    return this.#call('pushRequiredCount', options, () => this.#read((reader) => reader.countPending()))
  }

  isDirty(target: unknown, options?: unknown): Result {
    return this.isPushRequired(target, options)
  }

  isPushRequired(target: unknown, options?: unknown): Result {
    return this.#call('isPushRequired', options, () => {
      const first = isListOf(target, isDocument) ? target[0] : target
      if (!isTarget(first)) throw badDocuments()
      const number = numberOf(first)
      return this.#read((reader) => isDirty(reader, number))
    })
  }

  /** Once its argument is accepted, it has no event or callback, and fails with a bare code. */
  markClean(documents: unknown, options?: unknown): Result {
    const call = this.#newCall('markClean', options)
    try {
      const changes = parsePushedChanges(documents)
      const end = (code: number, settle: () => void) => {
        call.measure(code)
        settle()
      }
      this.#open((open) => markClean(open, changes)).then(
        (count) => end(0, () => call.deferred.resolve(count)),
        (error) => {
          const { code } = toCodedError(error, 'COULD_NOT_MARK_DOCUMENT_PUSHED')
          end(code, () => call.deferred.reject(code as never))
        },
      )
    } catch (error) {
      call.run(() => Promise.reject(error))
    }
    return call.deferred.promise()
  }

  push(target?: unknown, options?: unknown): Result {
    return this.#link().push(this.#newCall('push', options ?? target), () => {
      const isOptions = isRecord(target) && !isOpaque(target) && !isDocument(target)
      return isOptions || isAbsent(target) ? undefined : itemsOf(target, isTarget).map(numberOf)
    })
  }

  pushSelected(documents: unknown, options?: unknown): Result {
    return this.#link().push(this.#newCall('push', options), () => selectionOf(documents))
  }

  load(options?: unknown): Result {
    return this.#call('load', options, () => this.#link().load())
  }

  sync(options?: unknown): Result {
    return this.#syncCall('sync', options, (sync, server) => sync.run(server))
  }

  getSyncConflicts(options?: unknown): Result {
    return this.#syncCall('getSyncConflicts', options, (sync, server) => sync.conflicts(server))
  }

  getSyncRejections(options?: unknown): Result {
    return this.#syncCall('getSyncRejections', options, (sync, server) => sync.rejected(server))
  }

  dismissSyncIssue(entry: unknown, options?: unknown): Result {
    const { key } = asRecord(entry)
    return this.#syncCall('dismissSyncIssue', options, (sync, server) => {
      if (!isInteger(key)) throw badDocuments()
      return sync.dismiss(server, key)
    })
  }

  enhance(name: unknown, method: unknown): number {
    if (typeof name !== 'string') return CODES.BAD_PARAMETER_EXPECTED_STRING
    if (typeof method !== 'function') return CODES.BAD_PARAMETER_EXPECTED_FUNCTION
    if (name in Accessor.prototype) return CODES.CAN_NOT_REPLACE_DEFAULT_FUNCTIONS
    Object.assign(Accessor.prototype, { [name]: method })
    return CODES.SUCCESS
  }

  toString(limit?: unknown, offset?: unknown): Result {
    const deferred = defer<unknown, never>()
    const show = (output: { collection: Accessor; docs?: unknown }) => {
      const count = Array.isArray(output.docs) ? `, ${output.docs.length} documents` : ''
      console.debug(`JSONStore collection ${this.name} of ${this.username}${count}`)
      deferred.resolve(output)
    }
    if (limit === 0 && isAbsent(offset)) {
      this.#exposeIdField()
      Promise.resolve().then(() => show({ collection: this }))
    } else {
      const skips = isInteger(limit) && limit > 0 && isInteger(offset) && offset > 0
      this.findAll({ limit: isAbsent(limit) && isAbsent(offset) ? 100 : limit, offset: skips ? offset : undefined })
        .done((docs) => show({ collection: this, docs }))
        .fail((error) => deferred.resolve(error))
    }
    return deferred.promise()
  }

  #add(data: unknown, options: unknown, dirty: boolean): Result {
    return this.#call('store', options, () => {
      const additional = this.#additionalValues(asRecord(options).additionalSearchFields)
      const contents = itemsOf(data, isRecord).map(contentOf)
      return contents.length === 0 ? Promise.resolve(0) : this.#open((open) => add(open, contents, additional, dirty))
    })
  }

  #additionalValues(input: unknown): JsonObject {
    if (!isRecord(input)) return {}
    this.#exposeIdField()
    const entries = Object.entries(input).map(([name, value]) => [name.toLowerCase(), value] as const)
    if (!entries.every(([field]) => isQueryable(this.#definition, field))) throw new CodedError('INVALID_ADD_INDEX_KEY')
    return contentOf(Object.fromEntries(entries)).json
  }

  #replace(input: unknown, options: unknown, dirty: boolean): Result {
    return this.#call('replace', options, () => {
      const items = itemsOf(input, isDocument)
      const documents = items.map((given) => ({ number: numberOf(given), content: contentOf(given.json), given }))
      return documents.length === 0 ? Promise.resolve(0) : this.#open((open) => replace(open, documents, dirty))
    })
  }

  #remove(target: unknown, options: unknown, dirty: boolean): Result {
    return this.#call('remove', options, () => {
      const items = itemsOf(target, (item) => isTarget(item) || isFlat(item))
      if (items.length === 0) return Promise.resolve(0)
      this.#exposeIdField()
      const exact = asRecord(options).exact === true
      const queries = items.filter(isFlat).map((query) => parseQuery(this.#definition, query, exact))
      const numbers = items.filter((item) => !isFlat(item)).map(numberOf)
      if (numbers.length > 0) queries.push(...clause(this.#definition, '_id', OPERATORS.inside, numbers))
      return this.#open((open) => remove(open, queries, dirty))
    })
  }

  /** IBM's accessors gain this field with their first query, and its tests look for it. */
  #exposeIdField(): void {
    this.searchFields._id = 'number'
  }

  /** Holds its turn only to find the sync, so that no other call waits for the network. */
  #syncCall(src: string, options: unknown, work: (sync: CollectionSync, server?: SyncServer) => Promise<unknown>) {
    const findSync = () => this.#open(async ({ definition }) => this.#runtime.store.syncOf(definition.name))
    const run = async () => work(await findSync(), this.#runtime.configuration.sync)
    return this.#call(src, options, run, 'ADAPTER_FAILURE')
  }

  #link(): AdapterLink {
    return new AdapterLink(this.#runtime, this.#definition.name, this.adapter)
  }

  #open<T>(work: (collection: OpenCollection) => Promise<T>): Promise<T> {
    return this.#runtime.withCollection(this.#definition.name, work)
  }

  #read<T>(work: (reader: Reader) => Promise<T>): Promise<T> {
    return this.#open(({ numbered }) => numbered.read(work))
  }

  #newCall<T>(src: string, callbacks: unknown): Call<T> {
    return new Call(this.#runtime, { src, collection: this.name, username: this.username }, callbacks)
  }

  #call(src: string, callbacks: unknown, work: () => Promise<unknown>, fallback?: CodeName): Result {
    return this.#newCall(src, callbacks).run(work, fallback).promise()
  }
}
