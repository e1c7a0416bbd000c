import type { Driver, SqlValue } from '../../driver.ts'
import { pluginDriver } from '../driver.ts'
import { checkDriverOptions, hasMethods, invalid } from '../options.ts'
import { columnOf, type PluginDatabase, type Row, UNCOUNTED, wantsResult } from '../plugin.ts'
import { checkEngine, REACT_NATIVE_OPTIONS, type ReactNativeOptions } from './react-native.ts'

interface Database {
  execute(sql: string, params?: SqlValue[]): Promise<{ rows: Row[]; rowsAffected: number }>
  executeRaw(sql: string, params?: SqlValue[]): Promise<{ rawRows?: unknown[][]; columnNames?: string[] }>
  executeBatch(commands: [string, SqlValue[]][]): Promise<unknown>
  close(): void
  delete(): void
}

export interface OpSqliteDriverOptions extends ReactNativeOptions {
  /** The module `@op-engineering/op-sqlite`. */
  plugin: { open(options: { name: string; location?: string }): Database }
}

/** Keeps stores through `@op-engineering/op-sqlite`. */
export function opSqliteDriver(options: OpSqliteDriverOptions): Driver {
  checkDriverOptions(options, 'opSqliteDriver', REACT_NATIVE_OPTIONS)
  const { plugin: sqlite, directory, files } = options
  if (!hasMethods(sqlite, 'open')) throw invalid("`plugin` must be the module '@op-engineering/op-sqlite'.")
  // The native side refuses a member that is undefined.
  const open = (name: string) => sqlite.open(directory === undefined ? { name } : { name, location: directory })
  const turnOn = (feature: string) => `Set "op-sqlite": { "${feature}": true } in package.json, and rebuild the app.`
  return pluginDriver({
    backend: 'op-sqlite',
    advice: { cipher: turnOn('sqlcipher'), fts5: turnOn('fts5') },
    crypto: checkEngine(options),
    files,
    load: () => ({
      open: async (name) => adapt(open(name)),
      remove: async (fileName) => open(fileName).delete(),
    }),
  })
}

function adapt(database: Database): PluginDatabase {
  return {
    async read(statement) {
      const { sql, params, column = '' } = statement
      const { rows } = await database.execute(sql, [...params])
      if (rows.length > 0 || !/^(?:PRAGMA|EXPLAIN)/.test(sql)) return columnOf(rows, statement)
      // The build for Node gives the rows of these only this way.
      const { rawRows = [], columnNames = [] } = await database.executeRaw(sql, [...params])
      return rawRows.map((row) => row[columnNames.indexOf(column)] as SqlValue)
    },
    write: async ({ sql, params }) => (await database.execute(sql, [...params])).rowsAffected,
    transact(statements) {
      if (statements.some(wantsResult)) return undefined
      return database
        .executeBatch(statements.map(({ sql, params }) => [sql, [...params]]))
        .then(() => statements.map(() => UNCOUNTED))
    },
    close: async () => database.close(),
  }
}
