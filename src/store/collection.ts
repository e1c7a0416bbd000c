import { checkOptions, invalidArgument } from '../arguments.ts'
import { HaversackError } from '../errors.ts'
import type { Json, JsonDocument } from '../query/json.ts'
import { parseSort } from '../query/order.ts'
import { parseFilter } from '../query/parse-filter.ts'
import { parsePath } from '../query/path.ts'
import { parseProjection } from '../query/project.ts'
import { fromStoredText } from '../query/stored-text.ts'
import { checkCount, checkId } from './arguments.ts'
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
import type { CollectionChange, Subscribable } from './types/live.ts'
import { acknowledge, listPending } from './write/change-log.ts'
import { parseEditor, removeMany, updateMany, updateOne } from './write/edits.ts'
import { prepareRow, prepareRows, type Row } from './write/rows.ts'
import { removeIds, SingleInsert, writeRows } from './write/writes.ts'

const FIND_OPTIONS = ['sort', 'limit', 'offset', 'fields'] as const
const PAGE_SIZE = 50

type Shape = (documents: JsonDocument[]) => JsonDocument[]

const WHOLE: Shape = (documents) => documents

function shapeOf(fields: unknown): Shape {
  const project = parseProjection(fields)
  return project ? (documents) => documents.map(project) : WHOLE
}

function parseFind(filter: unknown, options: unknown, method: string): { query: Query; limit: number; shape: Shape } {
  const { sort, limit, offset, fields } = checkOptions(options, method, FIND_OPTIONS)
  return {
    query: { filter: parseFilter(filter), order: parseSort(sort), offset: checkCount(offset, 'offset', 0) },
    limit: checkCount(limit, 'limit', Infinity),
    shape: shapeOf(fields),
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
    return this.#queue.write(() => updateOne(this.#table, key, editor, track))
  }

  async updateMany(filter: unknown, update: unknown, options?: unknown): Promise<number> {
    const [parsed, editor, track] = [parseWriteFilter(filter, 'updateMany'), parseEditor(update), isTracked(options)]
    return this.#queue.write(() => updateMany(this.#table, parsed, editor, track))
  }

  async remove(id: unknown, options?: unknown): Promise<boolean> {
    return this.#queue.write(removeIds(this.#table, [checkId(id)], isTracked(options)))
  }

  async removeMany(filter: unknown, options?: unknown): Promise<number> {
    const [parsed, track] = [parseWriteFilter(filter, 'removeMany'), isTracked(options)]
    return this.#queue.write(() => removeMany(this.#table, parsed, track))
  }

  async get(id: unknown): Promise<JsonDocument | undefined> {
    const key = checkId(id)
    const rows = readNow(this.#table, this.#queue, selectText(this.#table, key))
    const text = rows ? rows[0] : await this.#queue.read(() => getText(this.#table, key))
    return text === undefined ? undefined : fromStoredText<JsonDocument>(text as string)
  }

  async find(filter?: unknown, options?: unknown): Promise<JsonDocument[]> {
    const found = options === undefined && findEqual(this.#table, this.#queue, filter)
    if (found) return found
    const { query, limit, shape } = parseFind(filter, options, 'find')
    return shape(await read(this.#table, this.#queue, (table) => find(table, query, limit)))
  }

  async findOne(filter?: unknown, options?: unknown): Promise<JsonDocument | undefined> {
    const { query, limit, shape } = parseFind(filter, options, 'findOne')
    return shape(await read(this.#table, this.#queue, (table) => find(table, query, Math.min(limit, 1))))[0]
  }

  async page(filter?: unknown, options?: unknown): Promise<{ docs: JsonDocument[]; next: string | undefined }> {
    const { sort, limit, after, fields } = checkOptions(options, 'page', ['sort', 'limit', 'after', 'fields'])
    const [order, size, shape] = [parseSort(sort), checkCount(limit, 'limit', PAGE_SIZE, 1), shapeOf(fields)]
    const query = { filter: parseFilter(filter), order, after: parseToken(after, order) }
    const { docs, next } = await read(this.#table, this.#queue, (table) => page(table, query, size))
    return { docs: shape(docs), next }
  }

  async *iterate(filter?: unknown, options?: unknown): AsyncGenerator<JsonDocument, void, undefined> {
    const { query, limit, shape } = parseFind(filter, options, 'iterate')
    const cursor = new Cursor(this.#table, query)
    for (let left = limit; left > 0 && !cursor.done; ) {
      const block = (await this.#queue.read(() => cursor.next(BLOCK_ROWS))).slice(0, left)
      left -= block.length
      for (const document of shape(block)) yield document
    }
  }

  async count(filter?: unknown): Promise<number> {
    const parsed = parseFilter(filter)
    return read(this.#table, this.#queue, (table) => count(table, parsed))
  }

  async distinct(path: unknown, filter?: unknown): Promise<Json[]> {
    if (typeof path !== 'string') throw invalidArgument("distinct takes a path, such as 'address.city'.")
    const [keys, parsed] = [parsePath(path), parseFilter(filter)]
    return read(this.#table, this.#queue, (table) => distinct(table, keys, parsed))
  }

  async explain(filter?: unknown, options?: unknown): Promise<Explanation> {
    const { query, limit } = parseFind(filter, options, 'explain')
    return this.#queue.read(() => explain(this.#table, query, limit))
  }

  async search(text: unknown, options?: unknown): Promise<JsonDocument[]> {
    if (typeof text !== 'string') throw invalidArgument('search takes the text to look for, as a string.')
    const { filter, limit, fields } = checkOptions(options, 'search', ['filter', 'limit', 'fields'])
    const [parsed, most, shape] = [parseFilter(filter), checkCount(limit, 'limit', Infinity), shapeOf(fields)]
    return shape(await read(this.#table, this.#queue, (table) => search(table, text, parsed, most)))
  }

  watch(filter?: unknown, options?: unknown): Subscribable<JsonDocument[]> {
    const { query, limit, shape } = parseFind(filter, options, 'watch')
    const target = this.#table
    return watch(target, query, () => read(target, target.queue, (table) => find(table, query, limit)).then(shape))
  }

  changes(): Subscribable<CollectionChange> {
    this.#queue.assertOpen()
    return changeFeed(this.#table)
  }

  async pending(options?: unknown): Promise<Change<JsonDocument>[]> {
    const { limit } = checkOptions(options, 'pending', ['limit'])
    return this.#queue.write(listPending(this.#table, checkCount(limit, 'limit', Infinity, 1)))
  }

  async acknowledge(changes: unknown): Promise<number> {
    return this.#queue.write(acknowledge(this.#table, changes))
  }

  async #writeOne(mode: 'insert' | 'put', document: unknown, options: unknown): Promise<JsonDocument> {
    const track = isTracked(options)
    const prepared = prepareRow(this.#table, document)
    // Without an await before it, the write takes its place in the order of calls.
    const row = prepared instanceof Promise ? await prepared : prepared
    const target = this.#table
    await this.#queue.write(
      mode === 'put' ? writeRows(target, mode, [row], track) : new SingleInsert(target, row, track),
    )
    return row.document
  }

  async #writeMany(mode: 'insert' | 'put', documents: unknown, options: unknown): Promise<JsonDocument[]> {
    const track = isTracked(options)
    const prepared = prepareRows(this.#table, documents)
    const rows: Row[] = prepared instanceof Promise ? await prepared : prepared
    if (rows.length > 0) await this.#queue.write(writeRows(this.#table, mode, rows, track))
    else this.#queue.assertOpen()
    return rows.map((row) => row.document)
  }
}
