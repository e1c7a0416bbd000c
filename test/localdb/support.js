import { LocalDBManager } from 'haversack/localdb'
import { onTestFinished } from 'vitest'
import { newLocation } from '#platform'

/** Options for an empty place: a path in a new folder on Node, or a new path on a driver. */
export function newPath() {
  const { directory, driver } = newLocation()
  return directory ? { path: `${directory}/db` } : { path: `db/${crypto.randomUUID().slice(0, 8)}`, driver }
}

export function instance(options) {
  const db = LocalDBManager.getInstance(options)
  onTestFinished(() => db.close())
  return db
}

/** As little as an engine can do: it ignores criteria, and hands out the objects that it keeps. */
export function memoryEngine() {
  const tables = new Map()
  const of = (table) => tables.get(table) ?? tables.set(table, new Map()).get(table)
  return {
    createItem: (table, item) => of(table).set(item.localId, item),
    retrieveItem: (table, localId) => of(table).get(localId),
    retrieveItems: (table) => of(table).values(),
    updateItem: (table, item) => of(table).set(item.localId, item),
    deleteItem: (table, localId) => of(table).delete(localId),
  }
}

export const localIds = (items) => items.map((item) => item.localId)

export const addAll = (db, table, items) => Promise.all(items.map((item) => db.addItem(table, item)))

/** Runs an iteration to its end, and gives its blocks. `between` runs after each. */
export function blocksOf(db, table, options, between = () => {}) {
  const blocks = []
  return new Promise((resolve, reject) => {
    const onContinueIterate = ({ iterationId, items }) => {
      blocks.push(localIds(items))
      const next = async () => {
        await between(items, blocks.length)
        await db.continueIterate(iterationId)
      }
      return next().catch(reject)
    }
    db.iterate(table, options, { onContinueIterate, onStopIterate: () => resolve(blocks) }).catch(reject)
  })
}
