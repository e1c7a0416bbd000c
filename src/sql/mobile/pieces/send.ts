import type { SqlValue, Statement } from '../../driver.ts'
import { command, type PluginDatabase, replaceInSql } from '../plugin.ts'
import { lengthOf, PIECE, VALUE_COST } from './limits.ts'
import { withScratch } from './scratch.ts'

/** A shorter value is not worth a crossing of its own. */
const LONG_TEXT = PIECE / 20

export const sizeOf = ({ sql, params }: Statement): number =>
  params.reduce((size: number, value) => size + lengthOf(value), sql.length + VALUE_COST)

/** Splits statements into runs that each fit in a piece, or are one statement. */
export function runsOf(statements: readonly Statement[]): Statement[][] {
  const runs: Statement[][] = []
  let room = 0
  for (const statement of statements) {
    const size = sizeOf(statement)
    if (size > room) {
      runs.push([])
      room = PIECE
    }
    runs.at(-1)?.push(statement)
    room -= size
  }
  return runs
}

/** Runs a statement that may not fit in a piece. Its long values then go ahead in slices, and SQLite joins them. */
export function sendInPieces<T>(
  database: PluginDatabase,
  statement: Statement,
  run: (statement: Statement) => Promise<T>,
): Promise<T> {
  const isLong = (value: SqlValue | undefined) => lengthOf(value) > LONG_TEXT
  const { sql, params } = statement
  if (sizeOf(statement) <= PIECE || !params.some(isLong)) return run(statement)
  return withScratch(database, 'values', async (scratch) => {
    for (const [place, value] of params.entries()) {
      for (const slice of isLong(value) ? slicesOf(value as string) : []) {
        await database.write(command(`INSERT INTO ${scratch}(place,v) VALUES (?,?)`, place, slice))
      }
    }
    let place = -1
    const joined = () =>
      `(SELECT group_concat(v,'') FROM (SELECT v FROM ${scratch} WHERE place=${place} ORDER BY rowid))`
    return run({
      ...statement,
      sql: replaceInSql(sql, /\?/, () => (isLong(params[++place]) ? joined() : '?')),
      params: params.filter((value) => !isLong(value)),
    })
  })
}

function slicesOf(text: string): string[] {
  const slices: string[] = []
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + PIECE
    // Half of a surrogate pair has no UTF-8 form.
    if (/[\udc00-\udfff]/.test(text.charAt(end))) end--
    slices.push(text.slice(start, end))
  }
  return slices
}
