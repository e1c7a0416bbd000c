import { messageOf } from '../../../../errors.ts'
import type { SqlValue, Statement } from '../../../driver.ts'
import { CHANGES, columnOf, type PluginDatabase, type Row, UNCOUNTED } from '../../plugin.ts'

interface Named {
  database: string
}

/** The part of `CapacitorSQLite` that is used. */
export interface CapacitorSQLite {
  createConnection(options: Named & { encrypted: boolean; mode: string; version: number }): Promise<unknown>
  closeConnection(options: Named): Promise<unknown>
  open(options: Named): Promise<unknown>
  query(options: Named & { statement: string; values: SqlValue[] }): Promise<{ values?: Row[] }>
  executeSet(
    options: Named & { set: { statement: string; values: SqlValue[] }[]; transaction: boolean },
  ): Promise<unknown>
  deleteDatabase(options: Named): Promise<unknown>
  deleteOldDatabases(options: { folderPath: string; dbNameList: string[] }): Promise<unknown>
  importFromJson(options: { jsonstring: string }): Promise<unknown>
}

export async function open(sqlite: CapacitorSQLite, database: string) {
  const close = async () => void (await sqlite.closeConnection({ database }))
  // Connections outlive a reload of the page. Closing one rolls back what it left unfinished.
  await close().catch((error) => {
    if (!/No available connection|No connection available/.test(messageOf(error))) throw error
  })
  await sqlite.createConnection({ database, encrypted: false, mode: 'no-encryption', version: 1 })
  await sqlite.open({ database })

  async function read(statement: Statement): Promise<SqlValue[]> {
    const { values = [] } = await sqlite.query({ database, statement: statement.sql, values: [...statement.params] })
    return columnOf(values[0]?.ios_columns ? values.slice(1) : values, statement)
  }

  async function writeAll(statements: readonly Statement[]): Promise<void> {
    // The semicolon hides the first word. The plugin would rewrite a DELETE, and Android would take ROLLBACK TO for a
    // ROLLBACK, and keep a BEGIN's connection open after a reload.
    const set = statements.map(({ sql, params }) => ({ statement: `;${sql}`, values: [...params] }))
    await sqlite.executeSet({ database, set, transaction: false })
  }

  async function write(statement: Statement): Promise<number> {
    // `executeSet` refuses a statement that gives rows.
    await (statement.sql.startsWith('PRAGMA') ? read(statement) : writeAll([statement]))
    return countOf(statement, read)
  }

  return { read, write, writeAll, close } satisfies PluginDatabase
}

/** The plugin's own count includes what triggers changed. */
export async function countOf(statement: Statement, read: PluginDatabase['read']): Promise<number> {
  return statement.counted ? Number((await read(CHANGES))[0]) : UNCOUNTED
}

export async function removeEmpty(sqlite: CapacitorSQLite, database: string): Promise<void> {
  const { close } = await open(sqlite, database)
  await sqlite.deleteDatabase({ database }).finally(close)
}
