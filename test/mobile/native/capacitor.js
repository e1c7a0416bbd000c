// Stands in for the Java or the Swift of @capacitor-community/sqlite, whose JavaScript only forwards calls.

import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { boundOnAndroid, removeWithSideFiles, Sqlite } from './sqlite.js'

const CONTAINER = 'Library/Developer/Containers/Data/Application/1234'
const FOLDERS = { android: 'databases', ios: `${CONTAINER}/Library/CapacitorDatabase` }

export function capacitorNative(system, root) {
  const android = system === 'android'
  const directory = join(root, FOLDERS[system])
  const pathOf = (database) => join(directory, `${database.replace(/\.db$/, '')}SQLite.db`)
  const connections = new Map()
  const connection = (database) => {
    if (!connections.has(database)) throw new Error(`No available connection for database ${database}`)
    return connections.get(database)
  }

  function run(database, sql, values) {
    if (!android) return connection(database).run(sql, values)
    // Android's SQLiteSession reads only the first three letters of these.
    const special = { BEG: 'BEGIN', COM: 'COMMIT', END: 'COMMIT', ROL: 'ROLLBACK' }[
      sql.trim().slice(0, 3).toUpperCase()
    ]
    const explain = (message) => `${message} (code 1): , while compiling: ${sql}`
    return connection(database).run(special ?? sql, values.map(boundOnAndroid), explain)
  }

  const plugin = {
    createConnection({ database }) {
      if (connections.has(database)) throw new Error(`Connection ${database} already exists`)
      connections.set(database, undefined)
    },
    open({ database }) {
      connection(database)
      connections.set(database, new Sqlite('recent', pathOf(database)))
      run(database, 'PRAGMA foreign_keys=ON', [])
      run(database, 'PRAGMA user_version', [])
    },
    closeConnection({ database }) {
      if (android || connections.has(database)) connection(database)?.close()
      connections.delete(database)
    },
    query({ database, statement, values }) {
      const { rows, columns } = run(database, statement, values)
      return { values: android || rows.length === 0 ? rows : [{ ios_columns: columns }, ...rows] }
    },
    executeSet({ database, set, transaction = true }) {
      if (set.length === 0) throw new Error('Must provide a non-empty set of SQL statements')
      if (transaction) throw new Error("The stand-in has no transactions of the plugin's own")
      const before = connection(database).totalChanges
      for (const { statement, values } of set) {
        if (/^\s*DELETE\s/i.test(statement)) throw new Error('The plugin would inspect and may rewrite this DELETE')
        if (run(database, statement, values).rows.length > 0) throw new Error('another row available')
      }
      return { changes: { changes: connection(database).totalChanges - before } }
    },
    deleteDatabase({ database }) {
      connection(database)?.close()
      removeWithSideFiles(pathOf(database))
    },
    deleteOldDatabases({ folderPath, dbNameList }) {
      const onIos = join(root, CONTAINER, folderPath.replace('default', 'Documents'))
      const folder = android ? join(root, folderPath === 'default' ? 'databases' : 'files') : onIos
      for (const file of readdirSync(folder)) {
        if (!file.includes('SQLite.db') && dbNameList.includes(file)) rmSync(join(folder, file))
      }
    },
  }
  /** A new Activity has a new plugin. Nothing closes the connections of the old one, which are given back. */
  function recreateActivity() {
    const leaked = [...connections.values()]
    connections.clear()
    return leaked
  }
  return { directory, plugin, ...(android && { recreateActivity }) }
}
