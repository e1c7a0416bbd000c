// Rewriting a file drops what lies outside its rows. These statements drop the removed content that rows still hold.

import type { Statement } from '../sql/driver.ts'
import type { Context } from './context.ts'
import { guardOn } from './guard.ts'
import type { CollectionSpec } from './schema/spec.ts'
import { ddl, tableOf } from './schema/tables.ts'
import { searchColumns, searchTableOf, searchTexts } from './schema/triggers.ts'
import { BASE_COPIES, eraseUnusedBaseCopies } from './write/base-copies.ts'

const MAX_ATTEMPTS = 4

/**
 * FTS5 records a removal by writing the words once more. Its `optimize` keeps those records when all segments lie on
 * one level below the top, so the index is built anew.
 */
function rebuildSearch(spec: CollectionSpec): string[] {
  if (spec.search.length === 0) return []
  const table = tableOf(spec.name)
  const search = searchTableOf(table)
  return [
    `INSERT INTO ${search}(${search}) VALUES ('delete-all')`,
    `INSERT INTO ${search}(rowid,${searchColumns(spec)})
      SELECT d.rid,${searchTexts(spec, 'd')}
      FROM ${table} d`,
  ]
}

/** A receipt may quote rows. Where it has null instead, they are read again. */
const FORGET_QUOTED_ROWS = `UPDATE hv_receipts
  SET results=(SELECT json_group_array(iif(type='array',NULL,value)) FROM json_each(results))`

const LAYOUT_GUARD = guardOn('hv_store', 'clock')

async function planCleanup({ session, catalog }: Context): Promise<Statement[]> {
  await catalog.load()
  const { stamp, specs } = catalog
  const sql = `SELECT name AS v FROM sqlite_master WHERE name IN ('hv_receipts','${BASE_COPIES}')`
  const tables = await session.query({ sql, params: [], column: 'v' })
  const steps = [
    ...specs.flatMap(rebuildSearch),
    ...(tables.includes('hv_receipts') ? [FORGET_QUOTED_ROWS] : []),
    ...(tables.includes(BASE_COPIES) ? specs.map(({ name }) => eraseUnusedBaseCopies(tableOf(name))) : []),
  ]
  // Fails if another tab has declared other search fields by then.
  return [LAYOUT_GUARD.failIf('stamp IS NOT ?', stamp), ...steps.map(ddl)]
}

/** Runs a driver's `compact` or `snapshot` with the store's cleanup. Needs a turn alone. */
export async function withCleanup<T>(context: Context, rewrite: (cleanup: Statement[]) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await rewrite(await planCleanup(context))
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !LAYOUT_GUARD.caused(error)) throw error
    }
  }
}
