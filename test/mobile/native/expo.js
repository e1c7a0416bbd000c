// Stands in for the package `expo`, with expo-sqlite's SQLiteModule.kt, NativeDatabase.kt and NativeStatement.kt.

import { existsSync } from 'node:fs'
import { later, removeWithSideFiles, Sqlite, wholeAsInteger } from './sqlite.js'

/** The app that is running: `directory`, its `connections`, and `cross`, which hears of each call. */
export const runtime = { app: undefined }

async function io(work) {
  runtime.app.cross()
  await later()
  try {
    return runtime.app.cross.carry(work())
  } catch (error) {
    throw new Error(`Call to function has been rejected.\n→ Caused by: Error code 1: ${error.message}`)
  }
}

class NativeDatabase {
  statements = new Set()

  constructor(path) {
    this.sqlite = new Sqlite('recent', path)
    runtime.app.connections.push(this)
  }

  initAsync = () => io(() => {})
  /** Fails while a statement is not finalized. */
  closeAsync = () => io(() => this.sqlite.close())
  prepareAsync = (statement, sql) =>
    io(() => {
      Object.assign(statement, { c: this.sqlite.c, handle: this.sqlite.prepare(sql) })
      this.statements.add(statement)
    })

  /** As the module does when the runtime ends. */
  close() {
    for (const { c, handle } of this.statements) c.finalize(handle)
    this.statements.clear()
    this.sqlite.close()
  }
}

class NativeStatement {
  #use(database, work) {
    return io(() => {
      if (!database.statements.has(this)) throw new Error('Access to closed resource')
      return work(this.c, this.handle)
    })
  }

  /** Takes one step only. */
  runAsync = (database, params) =>
    this.#use(database, (c, handle) => {
      c.bind(handle, Object.values(runtime.app.cross.carry(params)).map(wholeAsInteger))
      return { firstRowValues: c.step(handle) ?? [], changes: c.changes(database.sqlite.db) }
    })

  getAllAsync = (database) =>
    this.#use(database, (c, handle) => {
      const rows = []
      for (let row = c.step(handle); row; row = c.step(handle)) rows.push(row)
      return rows
    })

  getColumnNamesAsync = () => io(() => this.c.columns(this.handle))

  finalizeAsync = (database) =>
    this.#use(database, (c, handle) => {
      database.statements.delete(this)
      if (!c.finalize(handle)) throw new Error('the error of the last run')
    })
}

export const requireNativeModule = () => ({
  NativeDatabase,
  NativeStatement,
  ensureDatabasePathExistsAsync: () => io(() => {}),
  deleteDatabaseAsync: (path) =>
    io(() => {
      if (!existsSync(path)) throw new Error(`Database '${path}' not found`)
      removeWithSideFiles(path)
    }),
})
