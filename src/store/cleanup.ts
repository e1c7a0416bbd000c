// Rewriting a file drops what lies outside its rows. These statements drop the removed content that rows still hold.

import { messageOf } from '../errors.ts'
import type { Statement } from '../sql/driver.ts'
import type { Context } from './context.ts'
import type { CollectionSpec } from './schema/spec.ts'
import { ddl, tableOf } from './schema/tables.ts'
import { searchColumns, searchTableOf, searchTexts } from './schema/triggers.ts'
import { statement } from './session.ts'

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

/** Sync keeps the server's text of a removed document to settle the removal. An untracked one has nothing to settle. */
function forgetBases({ name }: CollectionSpec): string {
  const table = tableOf(name)
  const inNo = (other: string) =>
    `NOT EXISTS(SELECT 1 FROM ${other} o WHERE o.tbl=hv_sync_docs.tbl AND o.id=hv_sync_docs.id)`
  return `UPDATE hv_sync_docs
    SET base='null'
    WHERE tbl='${table}' AND base<>'null'
      AND NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=hv_sync_docs.id)
      AND ${inNo('hv_changes')}
      AND ${inNo('hv_sync_outbox')}`
}

async function planCleanup({ session, catalog }: Context): Promise<Statement[]> {
  await catalog.load()
  const { stamp, specs } = catalog
  const sql = "SELECT name AS v FROM sqlite_master WHERE name IN ('hv_receipts','hv_sync_docs')"
  const tables = await session.query({ sql, params: [], column: 'v' })
  const steps = [
    ...specs.flatMap(rebuildSearch),
    ...(tables.includes('hv_receipts') ? [FORGET_QUOTED_ROWS] : []),
    ...(tables.includes('hv_sync_docs') ? specs.map(forgetBases) : []),
  ]
  // Fails if another tab has declared other search fields by then.
  return [statement('UPDATE hv_store SET clock=NULL WHERE stamp IS NOT ?', stamp), ...steps.map(ddl)]
}

/** Runs a driver's `compact` or `snapshot` with the store's cleanup. Needs a turn alone. */
export async function withCleanup<T>(context: Context, rewrite: (cleanup: Statement[]) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await rewrite(await planCleanup(context))
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !messageOf(error).includes('hv_store.clock')) throw error
    }
  }
}
