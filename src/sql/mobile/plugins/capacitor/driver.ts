import type { Driver } from '../../../driver.ts'
import { pluginDriver } from '../../driver.ts'
import type { FileAccess } from '../../files.ts'
import { PROBE, withShared } from '../../folder.ts'
import { checkDriverOptions, hasMethods, invalid } from '../../options.ts'
import { selection } from '../../plugin.ts'
import type { CapacitorSQLite } from './database.ts'
import { onElectron, onPhones } from './platforms.ts'

export interface CapacitorDriverOptions {
  /** `CapacitorSQLite` from `@capacitor-community/sqlite`. */
  plugin: CapacitorSQLite
  /** Makes backups possible. */
  files?: FileAccess
}

/** Keeps stores through `@capacitor-community/sqlite`, on Android, iOS and Electron. */
export function capacitorDriver(options: CapacitorDriverOptions): Driver {
  checkDriverOptions(options, 'capacitorDriver', ['plugin', 'files'])
  const { plugin: sqlite, files } = options
  if (!hasMethods(sqlite, 'createConnection', 'query', 'executeSet')) {
    throw invalid("`plugin` must be CapacitorSQLite from '@capacitor-community/sqlite', not an SQLiteConnection.")
  }
  const elsewhere = 'In a browser, leave `driver` out.'
  return pluginDriver({
    backend: 'capacitor',
    advice: { cipher: elsewhere, fts5: elsewhere },
    files,
    async load() {
      const isElectron = selection("SELECT 1 AS v FROM pragma_function_list WHERE name='sqlite3mc_version'")
      const found = await withShared(onPhones(sqlite), PROBE, (database) => database.read(isElectron))
      return found.length > 0 ? onElectron(sqlite) : onPhones(sqlite)
    },
  })
}
