import type { SqlValue, Statement, StatementResult } from '../driver.ts'

/** The count of a statement that is not `counted`, where the plugin does not give it. */
export const UNCOUNTED = Number.POSITIVE_INFINITY

/** A plugin's connection. Calls come one at a time, and open no transaction unless they say so. */
export interface PluginDatabase {
  /** The values of the statement's `column`. */
  read(statement: Statement): Promise<SqlValue[]>
  /** Runs a statement without a `column`, which may be a pragma that answers. Gives its count of changed rows. */
  write(statement: Statement): Promise<number>
  /** Runs statements that want no result in one crossing, and stops at the first failure. */
  writeAll?(statements: readonly Statement[]): Promise<void>
  /** Runs statements as a transaction in few crossings, or gives `undefined`. After a failure the caller rolls back. */
  transact?(statements: readonly Statement[]): Promise<StatementResult[]> | undefined
  close(): Promise<void>
}

/** What differs between SQLite plugins. No key goes through it except as a bound value: see attach.ts. */
export interface Plugin {
  /** Ends the file name of a store, where the plugin can remove only files that end so. */
  readonly suffix?: string
  /** Set where the plugin has a cipher other than SQLCipher itself, and sets that to SQLCipher 4's format. */
  readonly hasCipher?: boolean
  /** Set in a phone's WebView, which shows one page at a time. Elsewhere windows may share the plugin. */
  readonly hasOnePage?: boolean
  /** Removes one file and no other. Set where a connection can outlive its plugin, out of anyone's reach. */
  unlink?(fileName: string): Promise<void>
  /** Opens or creates a plain database. A connection to it from before a reload is closed first. */
  open(name: string): Promise<PluginDatabase>
  /** Removes a closed database, whatever its key, with its side files. Succeeds when there is none. */
  remove(fileName: string, directory: string): Promise<void>
  /** Removes a database that `open` made, where `remove` cannot. */
  removeEmpty?(name: string): Promise<void>
}

export const SIDE_FILES = ['-wal', '-shm', '-journal']

export const command = (sql: string, ...params: SqlValue[]): Statement => ({ sql, params })
export const selection = (sql: string, ...params: SqlValue[]): Statement => ({ sql, params, column: 'v' })

export const CHANGES = selection('SELECT changes() AS v')

export const wantsResult = ({ column, counted }: Statement): boolean => column !== undefined || counted === true

export type Row = Readonly<Record<string, unknown>>

export function columnOf(rows: readonly Row[], { column = '' }: Statement): SqlValue[] {
  return rows.map((row) => (row[column] ?? null) as SqlValue)
}

/** Replaces each match of `pattern` that is not inside a quoted string or name. */
export function replaceInSql(sql: string, pattern: RegExp, replace: (match: string) => string): string {
  return sql.replace(new RegExp(`'[^']*'|"[^"]*"|(${pattern.source})`, 'g'), (text, match) =>
    match ? replace(match) : text,
  )
}
