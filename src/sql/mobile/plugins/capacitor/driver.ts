import { HaversackError, messageOf } from '../../../../errors.ts'
import type { Driver } from '../../../driver.ts'
import { pluginDriver } from '../../driver.ts'
import type { FileAccess } from '../../files.ts'
import { PROBE, withShared } from '../../folder.ts'
import { checkDriverOptions, hasMethods, invalid } from '../../options.ts'
import { selection } from '../../plugin.ts'
import type { CapacitorSQLite } from './database.ts'
import { onAndroid, onElectron, onPhones } from './platforms.ts'

const PLATFORM = selection(`SELECT CASE
    WHEN EXISTS (SELECT 1 FROM pragma_function_list WHERE name='sqlite3mc_version') THEN 'electron'
    WHEN file GLOB '*/databases/haversack.*' AND file NOT GLOB '*/Containers/*' THEN 'android'
  END AS v
FROM pragma_database_list
WHERE name='main'`)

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
      // Capacitor's Electron platform announces itself so.
      const unknown = { ...onPhones(sqlite), hasOnePage: !('CapacitorCustomPlatform' in globalThis) }
      const [platform] = await withShared(unknown, PROBE, (database) => database.read(PLATFORM)).catch(
        explainLoadFailure,
      )
      return (platform === 'electron' ? onElectron : platform === 'android' ? onAndroid : onPhones)(sqlite)
    },
  })
}

/** A plugin that failed to start refuses every call, with a message that is often just "null". */
function explainLoadFailure(cause: unknown): never {
  if (!messageOf(cause).startsWith('CapacitorSQLitePlugin: ')) throw cause
  throw new HaversackError(
    'STORAGE_FAILED',
    `The SQLite plugin did not start (${messageOf(cause)}). On Android that follows a restore from a backup: set androidIsEncryption to false under plugins.CapacitorSQLite in the Capacitor config. Stores stay encrypted.`,
    { cause },
  )
}
