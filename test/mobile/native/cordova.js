// Stands in for SQLitePlugin.java with SQLiteAndroidDatabase.java, or for SQLitePlugin.m.

import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { boundOnAndroid, removeWithSideFiles, Sqlite, wholeAsInteger } from './sqlite.js'

function withText(rows, pattern, replacement) {
  for (const row of rows) {
    for (const key in row) if (typeof row[key] === 'string') row[key] = row[key].replace(pattern, replacement)
  }
  return rows
}

function onAndroid(database, sql, params, path) {
  const verb = /^[\s;]*([^\s;]+)/.exec(sql)[1].toLowerCase()
  const run = (text, values) => database.run(text, values, (message) => `${message}: , while compiling: ${text}`)
  if (verb === 'insert') return { rowsAffected: Math.min(1, run(sql, params.map(boundOnAndroid)).changes) }
  if (verb === 'update' || verb === 'delete') return { rowsAffected: run(sql, params.map(boundOnAndroid)).changes }
  // Only the first word of these is read. With `sqlcipher-android`, recent Android finds it behind a comment too.
  const special = /^(?:begin|commit|rollback)$/.exec(verb.replace(/^\/\*.*\*\//, ''))?.[0]
  if (special) {
    run(special)
    database.isHeldByThread = special === 'begin'
    return { rowsAffected: 0 }
  }
  try {
    const { rows } = run(
      sql,
      params.map((value) => boundOnAndroid(String(value ?? ''))),
    )
    // `sqlite3_column_text16` replaces these.
    return rows.length > 0 ? { rows: withText(rows, /[\ufffe\uffff]/g, '\ufffd') } : {}
  } catch (error) {
    // SQLCipher's DefaultDatabaseErrorHandler
    if (/image is malformed/.test(error.message)) {
      database.close()
      rmSync(path)
    }
    throw error
  }
}

function onIos(database, sql, params) {
  const before = database.totalChanges
  const { rows } = database.run(sql, params.map(wholeAsInteger))
  // NSString takes a leading U+FEFF for a byte order mark.
  return { rows: withText(rows, /^\ufeff/, ''), rowsAffected: database.totalChanges - before }
}

/** Gives the actions that `cordova.exec` reaches. Their connections outlive the page. */
export function cordovaNative(system, directory) {
  const open = new Map()
  const close = (name) => {
    open.get(name)?.close()
    return open.delete(name)
  }
  return {
    /** `onDestroy` closes the databases from the main thread, which cannot end a transaction that Java began. */
    recreateActivity() {
      const leaked = [...open.values()].filter(({ isHeldByThread }) => isHeldByThread)
      for (const database of open.values()) if (!database.isHeldByThread) database.close()
      open.clear()
      return leaked
    },
    open({ name }) {
      if (open.has(name)) throw new Error('database already open')
      const database = new Sqlite('cordova', join(directory, name))
      open.set(name, database)
      if (system === 'android') database.run('CREATE TABLE IF NOT EXISTS android_metadata (locale TEXT)')
    },
    close({ path }) {
      if (!close(path) && system === 'ios') throw new Error('Specified db was not open')
    },
    delete({ path }) {
      const file = join(directory, path)
      if (system === 'android') close(path)
      if (!existsSync(file)) throw new Error("couldn't delete database")
      return system === 'android' ? removeWithSideFiles(file) : rmSync(file)
    },
    // A failure does not stop the batch.
    backgroundExecuteSqlBatch: ({ dbargs: { dbname }, executes }) =>
      executes.map(({ sql, params }) => {
        try {
          const execute = system === 'android' ? onAndroid : onIos
          return { type: 'success', result: execute(open.get(dbname), sql, params, join(directory, dbname)) }
        } catch (error) {
          return { type: 'error', result: { code: 0, message: error.message } }
        }
      }),
  }
}
