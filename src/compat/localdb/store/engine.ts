import { mapPaths } from '../../../query/filter.ts'
import { matches } from '../../../query/match.ts'
import { BY_ID } from '../../../query/order.ts'
import { overlap } from '../../../query/path.ts'
import { hasIndex, type InternalCollection } from '../../../store/internal/index.ts'
import type { JsonItem } from '../item.ts'
import { type ItemQuery, parseQuery, selectItems } from '../query.ts'
import type { Engine, Item } from '../types.ts'
import { FLAG_PATH, storedPath, toDocument, toItem } from './documents.ts'
import type { Removals } from './removals.ts'

/** Not unique, so that a record from another device can always be stored. The id rules keep it so for `addItem`. */
export const REMOTE_ID_INDEX = { fields: ['remoteId'], unique: false }

export const lacksRemoteIdIndex = (collection: InternalCollection): boolean =>
  !hasIndex(collection.knownIndexes(), REMOTE_ID_INDEX)

/** The five calls on one collection, for whoever holds a turn on it. They ignore the name of the table. */
export function storeEngine(collection: InternalCollection, removals: Removals): Engine {
  async function put(_: string, item: Item): Promise<void> {
    const { document, pending } = toDocument(item as JsonItem)
    const row = await collection.prepare(document)
    if (lacksRemoteIdIndex(collection)) await collection.addIndexes([REMOTE_ID_INDEX])
    await collection.sql.apply(pending ? collection.put([row]) : collection.remote.put(row))
  }
  return {
    createItem: put,
    updateItem: put,
    retrieveItem: (_, localId) => collection.getWithPending(localId).then((found) => found && toItem(found)),
    retrieveItems: (_, criteria) => findItems(collection, parseQuery(criteria)),
    deleteItem: (_, localId) => removals.remove(collection, localId),
  }
}

export async function findItems(collection: InternalCollection, query: ItemQuery): Promise<JsonItem[]> {
  const { filter, order, after, offset, limit } = query
  // SQL cannot sort by the flag, as no document holds it.
  if (order.keys.some(({ path }) => overlap(path, FLAG_PATH))) {
    const all = { ...query, order: BY_ID, after: undefined, offset: 0, limit: Infinity }
    return selectItems(await findItems(collection, all), query)
  }
  const stored = {
    filter: mapPaths(filter, storedPath),
    order: { ...order, keys: order.keys.map((key) => ({ ...key, path: storedPath(key.path) })) },
    after,
    limit: offset + limit,
    pendingPath: FLAG_PATH,
  }
  const found = await collection.findWithPending(stored, (candidate) => {
    const item = toItem(candidate)
    return matches(filter, item) ? item : undefined
  })
  return found.slice(offset)
}
