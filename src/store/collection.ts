import { checkCount, checkOptions, invalidArgument, refuseOptions } from '../arguments.ts'
import { HaversackError } from '../errors.ts'
import type { Subscribable } from '../observable.ts'
import { checkId } from '../query/document.ts'
import { parseEditor } from '../query/editor.ts'
import type { Json, JsonDocument } from '../query/json.ts'
import { parseSort } from '../query/order.ts'
import { parseFilter } from '../query/parse-filter.ts'
import { parsePath } from '../query/path.ts'
import { parseProjection } from '../query/project.ts'
import { fromStoredText } from '../query/stored-text.ts'
import type { Table } from './context.ts'
import { changeFeed, watch } from './live/watch.ts'
import type { Queue } from './queue.ts'
import { read } from './read/consistent.ts'
import { BLOCK_ROWS, Cursor, type Query } from './read/cursor.ts'
import { findEqual } from './read/equality.ts'
import { explain } from './read/explain.ts'
import { count, distinct, find, getText, selectText } from './read/find.ts'
import { readNow } from './read/now.ts'
import { page, parseToken } from './read/page.ts'
import { search } from './read/search.ts'
import type { Change, Explanation } from './types/collection.ts'
import type { CollectionChange } from './types/live.ts'
import { acknowledge, listPending } from './write/change-log.ts'
import { writeDocuments } from './write/documents.ts'
import { removeMany, updateMany, updateOne } from './write/edits.ts'
import { remember, rememberAll } from './write/origins.ts'
import { prepareRow, prepareRows } from './write/rows.ts'
import { removeIds, SingleInsert, writeRows } from './write/writes.ts'

const FIND_OPTIONS = ['sort', 'limit', 'offset', 'fields'] as const
const PAGE_SIZE = 50

type Projection = (documents: JsonDocument[]) => JsonDocument[]

function projectionOf(table: Table, fields: unknown): Projection {
  const project = parseProjection(fields)
  return (documents) => rememberAll(table, project ? documents.map(project) : documents)
}

function parseFind(
  table: Table,
  filter: unknown,
  options: unknown,
  method: string,
): { query: Query; limit: number; project: Projection } {
  const { sort, limit, offset, fields } = checkOptions(options, method, FIND_OPTIONS)
  return {
    query: { filter: parseFilter(filter), order: parseSort(sort), offset: checkCount(offset, 'offset', 0) },
    limit: checkCount(limit, 'limit', Infinity),
    project: projectionOf(table, fields),
  }
}

function isTracked(options: unknown): boolean {
  const { track = true } = checkOptions(options, 'a write', ['track'])
  if (typeof track !== 'boolean') throw invalidArgument('`track` must be true or false.')
  return track
}

/** A filter that went missing on the way must not reach every document. */
function parseWriteFilter(filter: unknown, method: string) {
  if (filter !== undefined) return parseFilter(filter)
  throw new HaversackError('INVALID_FILTER', `${method} needs a filter. For all documents, pass {}.`)
}

/** Checks the arguments of each call at once, then runs it in its turn. `Collection` gives it its types. */
export class StoredCollection {
  readonly name: string
  readonly #table: Table
  readonly #queue: Queue

  constructor(table: Table, queue: Queue) {
    this.name = table.name
    this.#table = table
    this.#queue = queue
  }

  insert(document: unknown, options?: unknown): Promise<JsonDocument> {
    return this.#writeOne('insert', document, options)
  }

  put(document: unknown, options?: unknown): Promise<JsonDocument> {
    return this.#writeOne('put', document, options)
  }

  insertMany(documents: unknown, options?: unknown): Promise<JsonDocument[]> {
    return this.#writeMany('insert', documents, options)
  }

  putMany(documents: unknown, options?: unknown): Promise<JsonDocument[]> {
    return this.#writeMany('put', documents, options)
  }

  async update(id: unknown, update: unknown, options?: unknown): Promise<JsonDocument | undefined> {
    const [key, editor, track] = [checkId(id), parseEditor(update), isTracked(options)]
    return remember(this.#table, await this.#queue.write(() => updateOne(this.#table, key, editor, track)))
  }

  async updateMany(filter: unknown, update: unknown, options?: unknown): Promise<number> {
    const [parsed, editor, track] = [parseWriteFilter(filter, 'updateMany'), parseEditor(update), isTracked(options)]
    return this.#queue.write(() => updateMany(this.#table, parsed, editor, track))
  }

  async remove(id: unknown, options?: unknown): Promise<boolean> {
    return this.#queue.write(removeIds(this.#table, [checkId(id)], isTracked(options), 'remove'))
  }

  async removeMany(filter: unknown, options?: unknown): Promise<number> {
    const [parsed, track] = [parseWriteFilter(filter, 'removeMany'), isTracked(options)]
    return this.#queue.write(() => removeMany(this.#table, parsed, track))
  }

  async get(id: unknown, options?: unknown): Promise<JsonDocument | undefined> {
    refuseOptions(options, 'get')
    const key = checkId(id)
    const rows = readNow(this.#table, this.#queue, selectText(this.#table, key))
    const text = rows ? rows[0] : await this.#queue.read(() => getText(this.#table, key))
    return text === undefined ? undefined : remember(this.#table, fromStoredText<JsonDocument>(text as string))
  }

  async find(filter?: unknown, options?: unknown): Promise<JsonDocument[]> {
    const found = options === undefined && findEqual(this.#table, this.#queue, filter)
    if (found) return rememberAll(this.#table, found instanceof Promise ? await found : found)
    const { query, limit, project } = parseFind(this.#table, filter, options, 'find')
    return project(await read(this.#table, this.#queue, (table) => find(table, query, limit)))
  }

  async findOne(filter?: unknown, options?: unknown): Promise<JsonDocument | undefined> {
    const { query, limit, project } = parseFind(this.#table, filter, options, 'findOne')
    return project(await read(this.#table, this.#queue, (table) => find(table, query, Math.min(limit, 1))))[0]
  }

  async page(filter?: unknown, options?: unknown): Promise<{ docs: JsonDocument[]; next: string | undefined }> {
    const { sort, limit, after, fields } = checkOptions(options, 'page', ['sort', 'limit', 'after', 'fields'])
    const [order, size, project] = [
      parseSort(sort),
      checkCount(limit, 'limit', PAGE_SIZE, 1),
      projectionOf(this.#table, fields),
    ]
    const query = { filter: parseFilter(filter), order, after: parseToken(after, order) }
    const { docs, next } = await read(this.#table, this.#queue, (table) => page(table, query, size))
    return { docs: project(docs), next }
  }

  async *iterate(filter?: unknown, options?: unknown): AsyncGenerator<JsonDocument, void, undefined> {
    const { query, limit, project } = parseFind(this.#table, filter, options, 'iterate')
    const cursor = new Cursor(this.#table, query)
    for (let left = limit; left > 0 && !cursor.done; ) {
      const block = (await this.#queue.read(() => cursor.next(BLOCK_ROWS))).slice(0, left)
      left -= block.length
      for (const document of project(block)) {
        // The app's own work on a block may take long.
        const pause = this.#table.session.connection.pause?.()
        if (pause) await pause
        yield document
      }
    }
  }

  async count(filter?: unknown, options?: unknown): Promise<number> {
    refuseOptions(options, 'count')
    const parsed = parseFilter(filter)
    return read(this.#table, this.#queue, (table) => count(table, parsed))
  }

  async distinct(path: unknown, filter?: unknown, options?: unknown): Promise<Json[]> {
    refuseOptions(options, 'distinct')
    if (typeof path !== 'string') throw invalidArgument("distinct takes a path, such as 'address.city'.")
    const [keys, parsed] = [parsePath(path), parseFilter(filter)]
    return read(this.#table, this.#queue, (table) => distinct(table, keys, parsed))
  }

  async explain(filter?: unknown, options?: unknown): Promise<Explanation> {
    const { query, limit } = parseFind(this.#table, filter, options, 'explain')
    return this.#queue.read(() => explain(this.#table, query, limit))
  }

  async search(text: unknown, options?: unknown): Promise<JsonDocument[]> {
    if (typeof text !== 'string') throw invalidArgument('search takes the text to look for, as a string.')
    const { filter, limit, fields } = checkOptions(options, 'search', ['filter', 'limit', 'fields'])
    const [parsed, most, project] = [
      parseFilter(filter),
      checkCount(limit, 'limit', Infinity),
      projectionOf(this.#table, fields),
    ]
    return project(await read(this.#table, this.#queue, (table) => search(table, text, parsed, most)))
  }

  watch(filter?: unknown, options?: unknown): Subscribable<JsonDocument[]> {
    const { query, limit, project } = parseFind(this.#table, filter, options, 'watch')
    const target = this.#table
    const run = () => read(target, target.queue, (table) => find(table, query, limit)).then(project)
    return watch(target, query, run, (copy) => remember(target, copy))
  }

  changes(options?: unknown): Subscribable<CollectionChange> {
    refuseOptions(options, 'changes')
    this.#queue.assertOpen()
    return changeFeed(this.#table)
  }

  async pending(options?: unknown): Promise<Change<JsonDocument>[]> {
    const { limit } = checkOptions(options, 'pending', ['limit'])
    const changes = await this.#queue.write(listPending(this.#table, checkCount(limit, 'limit', Infinity, 1)))
    for (const { doc } of changes) remember(this.#table, doc)
    return changes
  }

  async acknowledge(changes: unknown, options?: unknown): Promise<number> {
    refuseOptions(options, 'acknowledge')
    return this.#queue.write(acknowledge(this.#table, changes))
  }

  async #writeOne(mode: 'insert' | 'put', document: unknown, options: unknown): Promise<JsonDocument> {
    const [target, queue, track] = [this.#table, this.#queue, isTracked(options)]
    const row = prepareRow(target, document)
    // Without an await before it, the write takes its place in the order of calls.
    if (row instanceof Promise || row.altered) {
      const rows = row instanceof Promise ? row.then((one) => [one]) : [row]
      return (await writeDocuments(target, queue, mode, rows, track))[0] as JsonDocument
    }
    await queue.write(mode === 'put' ? writeRows(target, mode, [row], track) : new SingleInsert(target, row, track))
    return remember(target, row.document)
  }

  async #writeMany(mode: 'insert' | 'put', documents: unknown, options: unknown): Promise<JsonDocument[]> {
    const track = isTracked(options)
    return writeDocuments(this.#table, this.#queue, mode, prepareRows(this.#table, documents), track)
  }
}
