// No plugin can stop a query early or go on with one, so the bound is put into the SQL.

import type { SqlValue, Statement } from '../../driver.ts'
import { escaped, unescaped } from '../exact-text.ts'
import { command, type PluginDatabase, selection } from '../plugin.ts'
import { lengthOf, PIECE, VALUE_COST } from './limits.ts'
import { withScratch } from './scratch.ts'

/** Follows the last row of a whole answer. No escaped value looks like it. */
const END = '\x01end'
const MAX_ROWS = Math.ceil(PIECE / VALUE_COST) + 1
/** In bytes, which are never fewer than characters. */
const SIZE = 'length(CAST(v AS BLOB))'
const RUNNING = 'OVER (ROWS UNBOUNDED PRECEDING)'

/** The query as a table called `q`. With an OFFSET, SQLite plans it by itself, the same each time, and keeps its order. */
const asTable = ({ sql, column }: Statement, offset = 0) =>
  `WITH source AS NOT MATERIALIZED (${sql}),
  q AS NOT MATERIALIZED (SELECT ${column} AS v FROM source LIMIT -1 OFFSET ${offset})`

/**
 * The rows that fit in a piece, and `END` if those are all. Only a LIMIT stops SQLite, and that counts rows, so the
 * first row that does not fit is multiplied until it reaches the limit.
 */
const firstRows = (table: string) => `SELECT v FROM (${table},
  sized AS (
    SELECT v, sum(${VALUE_COST}+coalesce(${SIZE},0)) ${RUNNING}>${PIECE} AS beyond
    FROM (SELECT ${escaped('v')} AS v FROM q UNION ALL SELECT char(1)||'end'))
  SELECT iif(beyond,NULL,v) AS v, beyond
  FROM sized LEFT JOIN json_each(iif(beyond,'['||replace(hex(zeroblob(${MAX_ROWS})),'00','0,')||'0]',NULL))
  LIMIT ${MAX_ROWS})
WHERE NOT beyond`

/** `firstRows` at less cost, for a query of one row. */
const onlyRow = (table: string) => `SELECT v FROM (${table}
  SELECT iif(${SIZE}>${PIECE},char(1)||'end',${escaped('v')}) AS v
  FROM q
  UNION ALL SELECT char(1)||'end')`

async function readPiece(database: PluginDatabase, statement: Statement) {
  const sql = (statement.single ? onlyRow : firstRows)(asTable(statement))
  const values = await database.read(selection(sql, ...statement.params))
  const end = values.indexOf(END)
  const isWhole = end >= 0 && end === values.length - 1
  if (end >= 0) values.length = end
  return { rows: values.map(unescaped), isWhole }
}

/**
 * Reads a query's rows, in one crossing if they fit. Otherwise SQLite sets the rest aside, and hands it over piece by
 * piece. The caller lets no other call in meanwhile, so all rows are of one state.
 */
export async function readInPieces(database: PluginDatabase, statement: Statement): Promise<SqlValue[]> {
  if (!/^\s*(?:SELECT|WITH)\b/.test(statement.sql)) return database.read(statement)
  const { rows, isWhole } = await readPiece(database, statement)
  const textLeft = rows.reduce((left: number, row) => left - lengthOf(row), statement.maxText ?? Infinity)
  if (isWhole || textLeft < 0) return rows
  return withScratch(database, 'rows', async (scratch) => {
    await database.write(setAside(statement, scratch, rows.length, textLeft))
    for (const before = rows.length; ; ) {
      const taken = rows.length - before
      const piece = await readPiece(database, selection(`SELECT v FROM ${scratch} WHERE rowid>? ORDER BY rowid`, taken))
      for (const row of piece.rows) rows.push(row)
      if (piece.isWhole) return rows
      if (piece.rows.length === 0) rows.push(await readLongText(database, scratch, taken + 1))
    }
  })
}

/** Copies the rows from `offset` on, up to the one that takes their text past `maxText`. */
function setAside(statement: Statement, scratch: string, offset: number, maxText: number): Statement {
  const wanted = `coalesce((
    SELECT number
    FROM (SELECT count(*) ${RUNNING} AS number, sum(iif(typeof(v)='text',length(v),0)) ${RUNNING} AS size FROM q)
    WHERE size>${maxText}
    LIMIT 1),-1)`
  const limit = maxText === Infinity ? -1 : wanted
  const table = asTable(statement, offset)
  return command(`INSERT INTO ${scratch}(v) ${table} SELECT v FROM q LIMIT ${limit}`, ...statement.params)
}

async function readLongText(database: PluginDatabase, scratch: string, rowid: number): Promise<string> {
  // SQLite counts code points, which may be two characters each.
  const step = PIECE / 2
  const slice = `SELECT ${escaped('v')} AS v FROM (
    SELECT substr(v,?,${step}) AS v
    FROM ${scratch}
    WHERE rowid=?
    LIMIT 1 OFFSET 0)`
  for (let [text, start] = ['', 1]; ; start += step) {
    const part = unescaped((await database.read(selection(slice, start, rowid)))[0] ?? '') as string
    text += part
    if (part.length < step) return text
  }
}
