// Stands in for op-sqlite's C++: OPSqlite.cpp, OPDatabase.cpp and OPBridge.cpp.

import { join } from 'node:path'
import { later, removeWithSideFiles, Sqlite } from './sqlite.js'

/** The app that is running: `directory`, its `connections`, and `cross`, which hears of each call. */
export const runtime = { app: undefined }

const bound = (value) => (typeof value === 'number' && (value | 0) === value ? BigInt(value) : value)

export const proxy = {
  open(options) {
    const { app } = runtime
    if ('location' in options && typeof options.location !== 'string') throw new Error('Expected a String')
    const path = join(options.location ?? app.directory, options.name)
    const database = new Sqlite('recent', path)
    app.connections.push(database)
    const run = (sql, params = []) => database.run(sql, params.map(bound))
    const onWorker =
      (work) =>
      async (...args) => {
        app.cross()
        await later()
        try {
          return app.cross.carry(work(...app.cross.carry(args)))
        } catch (error) {
          throw new Error(`[op-sqlite] statement execution error: ${error.message} (code 1, extended code 1)`)
        }
      }
    return {
      execute: onWorker((sql, params) => {
        const { rows, changes } = run(sql, params)
        return { rows, rowsAffected: changes }
      }),
      executeRaw: onWorker((sql, params) => {
        const { values, columns } = run(sql, params)
        return { rawRows: values, columnNames: columns }
      }),
      executeBatch: onWorker((commands) => {
        run('BEGIN TRANSACTION')
        try {
          const rowsAffected = commands.reduce((sum, [sql, params]) => sum + run(sql, params).changes, 0)
          run('COMMIT')
          return { rowsAffected }
        } catch (error) {
          // A savepoint makes the ROLLBACK valid also where SQLite has ended the transaction.
          run('SAVEPOINT any')
          run('ROLLBACK')
          throw error
        }
      }),
      flushPendingReactiveQueries: async () => {},
      close: () => database.close(),
      delete() {
        database.close()
        removeWithSideFiles(path)
      },
    }
  },
}
