import { uuidSource } from '../../crypto/uuid.ts'
import { HaversackError } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'
import { copyDocument } from '../../query/document.ts'
import type { Path } from '../../query/path.ts'
import type { JsonItem } from './item.ts'
import { type ItemQuery, selectItems } from './query.ts'
import type { Engine, Item } from './types.ts'

export type Work<T> = (engine: Engine) => Promise<T>

/** Runs calls on an engine in the order they were made: those of an instance, or of one of its transactions. */
export interface BackendScope {
  newId(): string
  read<T>(table: string, work: Work<T>): Promise<T>
  /** No other write comes between the calls of `work`. It may be run again after a rollback. */
  write<T>(table: string, work: Work<T>): Promise<T>
  find(table: string, query: ItemQuery): Promise<JsonItem[]>
  createIndex(table: string, path: Path, unique: boolean): Promise<void>
}

export interface Backend extends BackendScope {
  close(): Promise<void>
}

export function needsSqlite(feature: string): HaversackError {
  return new HaversackError('UNSUPPORTED', `${feature} needs the storageType 'sqlite'.`)
}

/** For an engine that has the five calls and nothing else. */
export function plainBackend(engine: Engine): Backend {
  if (!globalThis.crypto) throw new HaversackError('UNSUPPORTED', 'This platform has no WebCrypto to make ids with.')
  const inTurn = createMutex()
  const run = <T>(_: string, work: Work<T>) => inTurn(() => work(engine))
  return {
    newId: uuidSource(globalThis.crypto),
    read: run,
    write: run,
    find: (table, query) => inTurn(async () => selectItems(await engine.retrieveItems(table, query.criteria), query)),
    async createIndex(_table, _path, unique) {
      // Any other index would change nothing but speed.
      if (unique) throw needsSqlite('A unique index')
    },
    close: () => inTurn(async () => {}),
  }
}

/** An app's engine may hand out the very objects that it keeps, and callers change what they get. */
export function copying(engine: Engine): Engine {
  const copy = (item: Item) => copyDocument(item) as JsonItem
  return {
    createItem: (table, item) => engine.createItem(table, item),
    async retrieveItem(table, localId) {
      const item = await engine.retrieveItem(table, localId)
      return item && copy(item)
    },
    retrieveItems: async (table, criteria) => Array.from(await engine.retrieveItems(table, criteria), copy),
    updateItem: (table, item) => engine.updateItem(table, item),
    deleteItem: (table, localId) => engine.deleteItem(table, localId),
  }
}
