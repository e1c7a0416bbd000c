import { mkdirSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { build } from './build.js'

const addons = {}

/** A connection of real SQLCipher: `cordova` is the adapter's, with SQLite 3.39, and `recent` is op-sqlite's. */
export class Sqlite {
  constructor(version, path) {
    addons[version] ??= createRequire(import.meta.url)(build(version))
    mkdirSync(dirname(path), { recursive: true })
    this.c = addons[version]
    this.db = this.c.open(path)
  }

  prepare(sql) {
    if (!this.db) throw new Error('database not open')
    return this.c.prepare(this.db, sql)
  }

  /** Runs a statement to its end. `explain` words a failure to compile it. */
  run(sql, params = [], explain = (message) => message) {
    let statement
    try {
      statement = this.prepare(sql)
    } catch (error) {
      throw new Error(explain(error.message))
    }
    try {
      this.c.bind(statement, params)
      const columns = this.c.columns(statement)
      const values = []
      for (let row = this.c.step(statement); row; row = this.c.step(statement)) values.push(row)
      const rows = values.map((row) => Object.fromEntries(columns.map((column, place) => [column, row[place]])))
      return { columns, values, rows, changes: this.c.changes(this.db) }
    } finally {
      this.c.finalize(statement)
    }
  }

  get totalChanges() {
    return this.run('SELECT total_changes()').values[0][0]
  }

  close() {
    if (this.db) this.c.close(this.db)
    this.db = undefined
  }
}

export const wholeAsInteger = (value) => (Number.isSafeInteger(value) ? BigInt(value) : value)

export function removeWithSideFiles(path) {
  for (const ending of ['', '-wal', '-shm', '-journal']) rmSync(path + ending, { force: true })
}

/** What a WebView's bridge makes of a value. */
export const asJson = (value) => (value === undefined ? value : JSON.parse(JSON.stringify(value)))

export const later = () => new Promise(setImmediate)

/** Android binds text with `sqlite3_bind_text16`, which takes a leading U+FEFF or U+FFFE for a byte order mark. */
export function boundOnAndroid(value) {
  if (typeof value !== 'string') return wholeAsInteger(value)
  if (value.startsWith('\ufffe')) return Buffer.from(value.slice(1), 'utf16le').swap16().toString('utf16le')
  return value.replace(/^\ufeff/, '')
}
