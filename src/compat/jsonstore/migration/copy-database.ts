// Copies a database through SQL, since no plugin can be handed a file.

import { HaversackError, quoted } from '../../../errors.ts'
import { type Connection, type SqlValue, statement } from '../../../sql/driver.ts'

const PAGE_ROWS = 500
const PAGE_TEXT = 1_000_000
const SEQUENCES = 'sqlite_sequence'
/** What the browser's driver keeps for its tabs. */
const RECEIPTS = 'hv_receipts'

const quote = (name: string) => `"${name.replaceAll('"', '""')}"`

/**
 * A value on its way. Text is JSON, which crosses every bridge unharmed, and is bound. The rest is SQLite's own literal,
 * since a blob or an infinity cannot be bound.
 */
type Cell = string

const isText = (cell: Cell) => cell.startsWith('"')
const tupleOf = (cells: Cell[]) => `(${cells.map((cell) => (isText(cell) ? "json_extract(?,'$')" : cell))})`

async function select<T>(connection: Connection, sql: string, ...params: SqlValue[]): Promise<T[]> {
  return (await connection.query({ sql, params, column: 'v' })).map((row) => JSON.parse(String(row)))
}

/** Whether a database has no tables yet, as after a copy that was interrupted. */
export async function isBlank(connection: Connection): Promise<boolean> {
  const [count] = await select(connection, "SELECT count(*) AS v FROM sqlite_master WHERE name<>'android_metadata'")
  return count === 0
}

/** Fills a blank database with all that another holds, in one transaction. */
export async function copyDatabase(source: Connection, target: Connection): Promise<void> {
  await source.begin()
  try {
    await target.begin()
    await copyObjects(source, target)
    await target.commit()
  } catch (error) {
    await target.rollback()
    throw error
  } finally {
    await source.rollback().catch(() => {})
  }
}

async function copyObjects(source: Connection, target: Connection): Promise<void> {
  const objects = await select<{ type: string; name: string; sql: string }>(
    source,
    "SELECT json_object('type',type,'name',name,'sql',sql) AS v FROM sqlite_master WHERE sql NOTNULL ORDER BY rowid",
  )
  const own = objects.filter(({ name }) => !name.startsWith('sqlite_') && name !== RECEIPTS)
  for (const { name, sql } of own.filter(({ type }) => type === 'table')) {
    if (sql.startsWith('CREATE VIRTUAL')) {
      throw new HaversackError('UNSUPPORTED', `The full-text index ${quoted(name)} cannot be copied.`)
    }
    await target.batch([statement(sql)])
    await copyRows(source, target, name)
  }
  // The highest id ever given out, which may be that of a row that is gone.
  if (objects.some(({ name }) => name === SEQUENCES)) {
    await target.batch([statement(`DELETE FROM ${SEQUENCES}`)])
    await copyRows(source, target, SEQUENCES)
  }
  // Last, so that no trigger takes the copy for a write.
  await target.batch(own.filter(({ type }) => type !== 'table').map(({ sql }) => statement(sql)))
}

async function copyRows(source: Connection, target: Connection, name: string): Promise<void> {
  const table = quote(name)
  // This leaves out generated columns.
  const described = await select<[name: string, indexInKey: number]>(
    source,
    'SELECT json_array(name,pk) AS v FROM pragma_table_info(?)',
    name,
  )
  const primary = described.filter(([, index]) => index > 0).sort(([, a], [, b]) => a - b)
  const key = primary.length > 0 ? primary.map(([column]) => quote(column)) : ['rowid']
  const columns = [...new Set([...key, ...described.map(([column]) => quote(column))])]
  const cells = columns.map((column) => `iif(typeof(${column})='text',json_quote(${column})||'',quote(${column}))`)

  for (let last: Cell[] = []; ; ) {
    const sql = `SELECT json_array(${cells}) AS v FROM ${table}
      ${last.length > 0 ? `WHERE (${key})>${tupleOf(last)}` : ''}
      ORDER BY ${key} LIMIT ${PAGE_ROWS}`
    const page = await source.query({ sql, params: last.filter(isText), column: 'v', maxText: PAGE_TEXT })
    if (page.length === 0) break
    const rows = page.map((row) => JSON.parse(row as string) as Cell[])
    const insert = `INSERT INTO ${table}(${columns}) VALUES ${rows.map(tupleOf)}`
    await target.batch([{ sql: insert, params: rows.flat().filter(isText) }])
    last = (rows.at(-1) as Cell[]).slice(0, key.length)
  }

  const count = async (connection: Connection) => (await select(connection, `SELECT count(*) AS v FROM ${table}`))[0]
  if ((await count(source)) !== (await count(target))) {
    throw new HaversackError('STORAGE_FAILED', `The copy of the table ${quoted(name)} is incomplete.`)
  }
}
