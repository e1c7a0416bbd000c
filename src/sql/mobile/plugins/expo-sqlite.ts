import { messageOf } from '../../../errors.ts'
import type { Driver, SqlValue, Statement } from '../../driver.ts'
import { StatementCache } from '../../statement-cache.ts'
import { pluginDriver } from '../driver.ts'
import { checkDriverOptions, hasMethods, invalid } from '../options.ts'
import { columnOf, type PluginDatabase, type Row, SIDE_FILES } from '../plugin.ts'
import { checkEngine, REACT_NATIVE_OPTIONS, type ReactNativeOptions } from './react-native.ts'

interface Result {
  readonly changes: number
  getAllAsync(): Promise<unknown[]>
}

interface Prepared {
  executeAsync(params: SqlValue[]): Promise<Result>
  finalizeAsync(): Promise<void>
}

interface Database {
  prepareAsync(sql: string): Promise<Prepared>
  closeAsync(): Promise<void>
}

interface OpenOptions {
  useNewConnection?: boolean
  finalizeUnusedStatementsBeforeClosing?: boolean
}

export interface ExpoSqliteDriverOptions extends ReactNativeOptions {
  /** The module `expo-sqlite`. */
  plugin: {
    openDatabaseAsync(name: string, options?: OpenOptions, directory?: string): Promise<Database>
    deleteDatabaseAsync(name: string, directory?: string): Promise<void>
  }
}

// A shared connection would be offered to the developer tools. Some versions finalize FTS5's own statements too.
const OPEN_OPTIONS = { useNewConnection: true, finalizeUnusedStatementsBeforeClosing: false }

/** Keeps stores through `expo-sqlite`. */
export function expoSqliteDriver(options: ExpoSqliteDriverOptions): Driver {
  checkDriverOptions(options, 'expoSqliteDriver', REACT_NATIVE_OPTIONS)
  const { plugin: sqlite, directory, files } = options
  if (!hasMethods(sqlite, 'openDatabaseAsync', 'deleteDatabaseAsync')) {
    throw invalid("`plugin` must be the module 'expo-sqlite'.")
  }
  const turnOn = (feature: string) => `Set "${feature}": true for expo-sqlite in the app config, and rebuild the app.`
  return pluginDriver({
    backend: 'expo-sqlite',
    advice: { cipher: `${turnOn('useSQLCipher')} Expo Go has none.`, fts5: turnOn('enableFTS') },
    crypto: checkEngine(options),
    files,
    load: () => ({
      open: async (name) => adapt(await sqlite.openDatabaseAsync(name, OPEN_OPTIONS, directory)),
      async remove(fileName) {
        // Some versions leave the side files.
        for (const ending of ['', ...SIDE_FILES]) {
          await sqlite.deleteDatabaseAsync(fileName + ending, directory).catch((error) => {
            if (!/not found/.test(messageOf(error))) throw error
          })
        }
      },
    }),
  })
}

function adapt(database: Database): PluginDatabase {
  const discarded: Prepared[] = []
  const cache = new StatementCache<Prepared>((prepared) => discarded.push(prepared))
  // Finalizing repeats the error of a statement's last run.
  const finalize = () => Promise.allSettled(discarded.splice(0).map((prepared) => prepared.finalizeAsync()))

  /** Always reads to the end, so that no statement stays active. Without a first row, that is no crossing. */
  async function execute({ sql, params }: Statement) {
    let prepared = cache.get(sql)
    if (!prepared) {
      prepared = await database.prepareAsync(sql)
      // A pragma may act as it is prepared, and a kept ATTACH would hold on to the key.
      if (/^(?:PRAGMA|ATTACH)/.test(sql) || !cache.keep(sql, prepared)) discarded.push(prepared)
    }
    try {
      const result = await prepared.executeAsync([...params])
      return { changes: result.changes, rows: (await result.getAllAsync()) as Row[] }
    } finally {
      await finalize()
    }
  }

  return {
    read: async (statement) => columnOf((await execute(statement)).rows, statement),
    write: async (statement) => (await execute(statement)).changes,
    async close() {
      cache.clear()
      await finalize()
      await database.closeAsync()
    },
  }
}
