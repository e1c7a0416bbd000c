// The way into the store for the rest of Haversack, where the public API does not reach. types.ts has its guarantees.

import { statement } from '../../sql/driver.ts'
import { tableIn } from '../context.ts'
import { tuples, values } from '../read/values.ts'
import { existsInSchema } from '../schema/state.ts'
import { ddl } from '../schema/tables.ts'
import { OpenStore } from '../store.ts'
import { Scope } from '../transaction.ts'
import { isOnTrial } from '../trial/salvaged.ts'
import type { Store } from '../types/store.ts'
import { countPending } from '../write/change-log.ts'
import { internalCollection } from './collection.ts'
import type { InternalCollection, InternalStore, Sql } from './types.ts'

export type { WithPending } from '../read/with-pending.ts'
export { hasIndex } from './collection.ts'
export { isRefusal } from './remote-writes.ts'
export type { InternalCollection, InternalStore } from './types.ts'

/** Whether this copy of Haversack opened it. */
export function isStore(value: unknown): value is Store {
  return value instanceof OpenStore
}

/** Takes a store, or a transaction. */
export function internalsOf(scope: object): InternalStore {
  const { context, queue } = Scope.partsOf(scope)
  const { session, clock, crypto, newId } = context
  const collections = new Map<string, InternalCollection>()
  const sql: Sql = {
    values: (text, ...params) => values(context, text, ...params),
    rows: (text, ...params) => tuples(context, text, ...params),
    run: (statements) => session.batch(statements),
    apply: async (write) => write.finish(await session.batch(write.statements)),
    atomically: (work) => session.atomically(work),
  }
  const store: InternalStore = {
    sql,
    clock,
    crypto,
    newId,
    tabGroup: session.connection.sharing && session.generation,
    assertOpen: () => queue.assertOpen(),
    read: (work) => queue.read(work),
    write: (write) => queue.write(write),
    collection(name) {
      const collection = collections.get(name) ?? internalCollection(store, tableIn(context, name), queue)
      collections.set(name, collection)
      return collection
    },
    async countPending(some) {
      const [count] = await sql.values(`SELECT ${['0', ...some.map(({ key }) => countPending(key))].join('+')} AS v`)
      return count as number
    },
    isOnTrial: () => isOnTrial(context),
    setVersion: (version) => ({ statements: [statement('UPDATE hv_store SET version=?', version)], finish() {} }),
    createTable: (name, definition) => ddl(`CREATE TABLE IF NOT EXISTS ${name}${definition}`),
    hasTableSql: existsInSchema,
  }
  return store
}
