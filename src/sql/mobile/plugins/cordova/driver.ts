import type { Driver } from '../../../driver.ts'
import { pluginDriver } from '../../driver.ts'
import type { FileAccess } from '../../files.ts'
import { checkDriverOptions, hasMethods, invalid } from '../../options.ts'
import { type Plugin, SIDE_FILES } from '../../plugin.ts'
import { adapt, type Database, type Fail } from './database.ts'

/** The part of `window.sqlitePlugin` that is used. */
interface SqlitePlugin {
  openDatabase(options: { name: string; location: string }, done: (database: Database) => void, fail: Fail): unknown
  deleteDatabase(options: { name: string; location: string }, done: () => void, fail: Fail): unknown
}

export interface CordovaDriverOptions {
  /** `window.sqlitePlugin` of `cordova-sqlcipher-adapter`, which exists after `deviceready`. */
  plugin: SqlitePlugin
  /** Makes backups possible. */
  files?: FileAccess
}

/** Keeps stores through `cordova-sqlcipher-adapter`. */
export function cordovaDriver(options: CordovaDriverOptions): Driver {
  checkDriverOptions(options, 'cordovaDriver', ['plugin', 'files'])
  const plugin = pluginOf(options.plugin)
  return cordovaDriverOn(() => plugin, options.files)
}

/** For a plugin that may not be there yet. `load` is called on first use, and again after it has failed. */
export function cordovaDriverOn(load: () => Plugin | Promise<Plugin>, files?: FileAccess): Driver {
  const advice = 'Install cordova-sqlcipher-adapter, and no other SQLite plugin.'
  return pluginDriver({ backend: 'cordova', advice: { cipher: advice, fts5: advice }, files, load })
}

export function pluginOf(sqlite: SqlitePlugin): Plugin {
  if (!hasMethods(sqlite, 'openDatabase', 'deleteDatabase')) {
    throw invalid('`plugin` must be window.sqlitePlugin, which exists only after the deviceready event.')
  }
  const location = 'default'
  return {
    hasOnePage: true,
    // The plugin closes a connection from before a reload by itself.
    open: async (name) => adapt(await new Promise((done, fail) => sqlite.openDatabase({ name, location }, done, fail))),
    async remove(fileName) {
      // iOS leaves the side files. A missing file is an error like any other, so the caller looks for itself.
      for (const name of ['', ...SIDE_FILES].map((ending) => fileName + ending)) {
        await new Promise<unknown>((end) => sqlite.deleteDatabase({ name, location }, () => end(undefined), end))
      }
    },
  }
}
