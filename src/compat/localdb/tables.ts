import { checkOptions, invalidArgument } from '../../arguments.ts'
import { checkCollectionName } from '../../query/document.ts'
import { parseSqlPath } from '../../query/sql/json-path.ts'
import type { BackendScope } from './backend.ts'
import { add, byEitherId, remove } from './id-rules.ts'
import { copyItem, type Id, isBlank, isId, type JsonItem } from './item.ts'
import { parseQuery } from './query.ts'
import type { Item } from './types.ts'

/** A blank id, such as the `remoteId` of a record that was never sent, is nobody's. */
function checkId(id: unknown): Id | undefined {
  if (isId(id)) return id
  if (!isBlank(id)) throw invalidArgument('An id must be a string or a number.')
}

/** Checks and copies the arguments of each call at once, then gives it its turn. `Tables` gives it its types. */
export class TableCalls {
  /** Every call awaits this exactly once before it takes its turn, which keeps calls in order. */
  readonly #backend: () => Promise<BackendScope>

  constructor(backend: () => Promise<BackendScope>) {
    this.#backend = backend
  }

  async addItem(table: unknown, input: unknown, replace?: unknown): Promise<string> {
    const [name, item, allowReplace] = [checkCollectionName(table), copyItem(input), replace ?? false]
    if (typeof allowReplace !== 'boolean') throw invalidArgument('`allowReplace` must be true or false.')
    const backend = await this.#backend()
    const isNewId = isBlank(item.localId)
    if (isNewId) item.localId = backend.newId()
    return backend.write(name, (engine) => add(engine, name, { item: item as JsonItem, isNewId, allowReplace }))
  }

  async getItem(table: unknown, id: unknown): Promise<Item | null> {
    const [name, key] = [checkCollectionName(table), checkId(id)]
    const backend = await this.#backend()
    return key === undefined ? null : backend.read(name, (engine) => byEitherId(engine, name, key))
  }

  async findItems(table: unknown, criteria?: unknown, options?: unknown): Promise<Item[]> {
    const [name, query] = [checkCollectionName(table), parseQuery(criteria, options)]
    return (await this.#backend()).find(name, query)
  }

  async removeItem(table: unknown, id: unknown): Promise<boolean> {
    const [name, key] = [checkCollectionName(table), checkId(id)]
    const backend = await this.#backend()
    return key !== undefined && backend.write(name, (engine) => remove(engine, name, key))
  }

  deleteItem(table: unknown, id: unknown): Promise<boolean> {
    return this.removeItem(table, id)
  }

  async createIndex(table: unknown, path: unknown, options?: unknown): Promise<void> {
    const name = checkCollectionName(table)
    const { unique = false } = checkOptions(options ?? undefined, 'createIndex', ['unique'])
    if (typeof path !== 'string' || path === '')
      throw invalidArgument("createIndex takes a path, such as 'entity.name'.")
    if (typeof unique !== 'boolean') throw invalidArgument('`unique` must be true or false.')
    const keys = parseSqlPath(path)
    return (await this.#backend()).createIndex(name, keys, unique)
  }
}
