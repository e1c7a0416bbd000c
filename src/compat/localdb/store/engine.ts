import { BY_ID } from '../../../query/order.ts'
import type { Table } from '../../../store/context.ts'
import { findWithPending, getWithPending } from '../../../store/read/with-pending.ts'
import { declare } from '../../../store/schema/declare.ts'
import { type CollectionSpec, type IndexSpec, parseSpec } from '../../../store/schema/spec.ts'
import { prepareRow } from '../../../store/write/rows.ts'
import { putSettled } from '../../../store/write/settle.ts'
import { perform, writeRows } from '../../../store/write/writes.ts'
import type { JsonItem } from '../item.ts'
import { type ItemQuery, isMatch, parseQuery, selectItems } from '../query.ts'
import type { Criteria, Engine, Item } from '../types.ts'
import { dependsOnLog, toDocument, toItem } from './documents.ts'
import { planItems } from './plan.ts'
import type { Removals } from './removals.ts'

/** Not unique, so that a record from another device can always be stored. The id rules keep it so for `addItem`. */
export const REMOTE_ID_INDEX: IndexSpec = { fields: ['remoteId'], unique: false }

export function hasIndex({ indexes }: CollectionSpec, { fields, unique }: IndexSpec): boolean {
  return indexes.some(
    (index) => index.fields.length === 1 && index.fields[0] === fields[0] && (index.unique || !unique),
  )
}

/** The five calls on one collection, for whoever holds a turn on it. They ignore the name of the table. */
export class StoreEngine implements Engine {
  readonly #target: Table
  readonly #removals: Removals

  constructor(target: Table, removals: Removals) {
    this.#target = target
    this.#removals = removals
  }

  createItem(_: string, item: Item): Promise<void> {
    return this.#put(item)
  }

  async retrieveItem(_: string, localId: string): Promise<JsonItem | undefined> {
    const found = await getWithPending(this.#target, localId)
    return found && toItem(found)
  }

  retrieveItems(_: string, criteria: Criteria): Promise<JsonItem[]> {
    return this.find(parseQuery(criteria))
  }

  updateItem(_: string, item: Item): Promise<void> {
    return this.#put(item)
  }

  deleteItem(_: string, localId: string): Promise<boolean> {
    return this.#removals.remove(this.#target, localId)
  }

  async find(query: ItemQuery): Promise<JsonItem[]> {
    const { order, after, offset, limit } = query
    if (order.keys.some((key) => dependsOnLog(key.path))) {
      return selectItems(
        await this.find({ ...query, order: BY_ID, after: undefined, offset: 0, limit: Infinity }),
        query,
      )
    }
    const found = await findWithPending(
      this.#target,
      (layout) => planItems(query, layout),
      { after, limit: offset + limit },
      (candidate) => {
        const item = toItem(candidate)
        return isMatch(query, item) ? item : undefined
      },
    )
    return found.slice(offset)
  }

  /** Keeps the indexes that the collection has. */
  async addIndex(index: IndexSpec): Promise<void> {
    const { catalog, name, session } = this.#target
    await catalog.load()
    const { spec } = catalog.layoutOf(name)
    const missing = [REMOTE_ID_INDEX, index].filter((wanted) => !hasIndex(spec, wanted))
    if (missing.length === 0) return
    await declare(session, parseSpec(name, { indexes: [...spec.indexes, ...missing], search: spec.search }))
    await catalog.load()
  }

  async #put(item: Item): Promise<void> {
    const target = this.#target
    const { document, pending } = toDocument(item as JsonItem)
    const row = await prepareRow(target, document)
    if (!hasIndex(target.catalog.layoutOf(target.name).spec, REMOTE_ID_INDEX)) await this.addIndex(REMOTE_ID_INDEX)
    await perform(target, pending ? writeRows(target, 'put', [row], true) : putSettled(target, row))
  }
}
