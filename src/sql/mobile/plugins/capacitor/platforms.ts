import type { Statement } from '../../../driver.ts'
import { command, type Plugin, SIDE_FILES, UNCOUNTED, wantsResult } from '../../plugin.ts'
import { type CapacitorSQLite, countOf, open, removeEmpty } from './database.ts'

/** The plugin adds this to the name of each database. */
const SUFFIX = 'SQLite.db'

/** The plugin has no `onDestroy`, so the connections of a destroyed Activity stay open while the process lives. */
export function onAndroid(sqlite: CapacitorSQLite): Plugin {
  return {
    ...onPhones(sqlite),
    unlink: async (fileName) =>
      void (await sqlite.deleteOldDatabases({ folderPath: 'default', dbNameList: [fileName] })),
  }
}

export function onPhones(sqlite: CapacitorSQLite): Plugin {
  return {
    hasOnePage: true,
    open: (name) => open(sqlite, name),
    removeEmpty: (name) => removeEmpty(sqlite, name),
    // `deleteDatabase` would need the key.
    async remove(fileName, directory) {
      const folderPath = /.*\/((?:Library|Documents)(?:\/.*)?)\/$/.exec(directory)?.[1] ?? 'default'
      const dbNameList = ['', ...SIDE_FILES].map((ending) => fileName + ending)
      await sqlite.deleteOldDatabases({ folderPath, dbNameList })
    },
  }
}

export function onElectron(sqlite: CapacitorSQLite): Plugin {
  return {
    suffix: SUFFIX,
    hasCipher: true,
    async open(name) {
      const { read, writeAll, close } = await open(sqlite, name)
      // Here `executeSet` loses SQLite's message, and `query` runs anything.
      const write = (statement: Statement) => read(statement).then(() => countOf(statement, read))
      for (const setting of ["cipher='sqlcipher'", 'legacy=4']) await write(command(`PRAGMA ${setting}`))
      const transact = async (statements: readonly Statement[]) => {
        const steps = [command('BEGIN IMMEDIATE'), ...statements, command('COMMIT')]
        await writeAll(steps).catch(async () => {
          // Once more, step by step, to learn why.
          await write(command('ROLLBACK')).catch(() => {})
          for (const step of steps) await write(step)
        })
        return statements.map(() => UNCOUNTED)
      }
      return { read, write, close, transact: (all) => (all.some(wantsResult) ? undefined : transact(all)) }
    },
    removeEmpty: (name) => removeEmpty(sqlite, name),
    // Only an import removes a file without opening it. It leaves an empty database instead.
    async remove(fileName) {
      const database = fileName.slice(0, -SUFFIX.length)
      const empty = { database, version: 1, overwrite: true, encrypted: false, mode: 'full', tables: [] }
      await sqlite.importFromJson({ jsonstring: JSON.stringify(empty) })
      await removeEmpty(sqlite, database)
    },
  }
}
