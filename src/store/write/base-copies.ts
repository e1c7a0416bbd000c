// A base copy is a document's text as it was before the first local write, which sync needs for a three-way merge. The
// tables are sync's, but the store fills and cleans this one column: writes and `compact` also run without sync's code.

import { type Statement, statement } from '../../sql/driver.ts'

/** Has the columns `tbl`, `id` and `base`. See `RemoteWrites.keepBaseCopies`. */
export const BASE_COPIES = 'hv_sync_docs'
/** Has the columns `tbl` and `id`. A document that is listed there still needs its base copy. */
export const UNANSWERED = 'hv_sync_outbox'

export const baseTriggerOf = (table: string, event: 'update' | 'delete'): string => `${table}__base__${event}`

/** As triggers, these also catch the writes that are made while sync is not running, or by an older release. */
export function baseCopyTriggers(table: string): Statement[] {
  const trigger = (name: string, event: string) =>
    statement(`CREATE TRIGGER ${name} AFTER ${event} ON ${table} BEGIN
      UPDATE ${BASE_COPIES} SET base=OLD.doc
      WHERE tbl='${table}' AND id=OLD.id AND base IS NULL; END`)
  return [trigger(baseTriggerOf(table, 'update'), 'UPDATE OF doc'), trigger(baseTriggerOf(table, 'delete'), 'DELETE')]
}

/** The base copy of a removed document serves to merge its removal. One that is no longer pending needs none. */
export function eraseUnusedBaseCopies(table: string): string {
  const notIn = (other: string) => `NOT EXISTS(SELECT 1 FROM ${other} o WHERE o.tbl=b.tbl AND o.id=b.id)`
  return `UPDATE ${BASE_COPIES} AS b
    SET base='null'
    WHERE tbl='${table}' AND base<>'null'
      AND NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=b.id)
      AND ${notIn('hv_changes')}
      AND ${notIn(UNANSWERED)}`
}
