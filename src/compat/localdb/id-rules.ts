// What the two ids mean, in terms of an engine's five calls. Each function needs the engine to itself.

import { type Id, isId } from './item.ts'
import { parseQuery, selectItems } from './query.ts'
import type { Engine, Item } from './types.ts'

/** Old data or another writer may have left several. The first by `localId` is the one meant. */
export async function byRemoteId(engine: Engine, table: string, remoteId: Id): Promise<Item | undefined> {
  const query = parseQuery([{ remoteId }])
  return selectItems(await engine.retrieveItems(table, query.criteria), query)[0]
}

export async function byEitherId(engine: Engine, table: string, id: Id): Promise<Item | null> {
  const local = typeof id === 'string' ? await engine.retrieveItem(table, id) : undefined
  return local ?? (await byRemoteId(engine, table, id)) ?? null
}

export interface Addition {
  readonly item: Item
  /** Whether its `localId` has just been made, so that no record can have it. */
  readonly isNewId: boolean
  readonly allowReplace: boolean
}

export async function add(engine: Engine, table: string, { item, isNewId, allowReplace }: Addition): Promise<string> {
  const { localId, remoteId } = item
  const local = isNewId ? undefined : await engine.retrieveItem(table, localId)
  const remote = isId(remoteId) && local?.remoteId !== remoteId ? await byRemoteId(engine, table, remoteId) : undefined
  const present = local ?? remote
  if (!present) {
    await engine.createItem(table, item)
    return localId
  }
  if (!allowReplace || (local && remote)) return ''
  await engine.updateItem(table, { ...item, localId: present.localId })
  return present.localId
}

export async function remove(engine: Engine, table: string, id: Id): Promise<boolean> {
  const item = await byEitherId(engine, table, id)
  if (item) await engine.deleteItem(table, item.localId)
  return item !== null
}
