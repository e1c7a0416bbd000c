// The tables that other parts of Haversack keep in a store's file. They are declared here, and not by their owners,
// because a trial, a backup and `compact` must cover them in an app or a command that never loads the owner's code.

import type { Statement } from '../sql/driver.ts'
import { ddl } from './schema/tables.ts'

/**
 * A trial's journal restores the rows of those that have a primary key, so one without must never change. Each name
 * starts with `hv_`, by which releases that are older than the table know to restore or drop it.
 */
export const EXTENSION_TABLES = [
  // Sync
  'hv_sync',
  'hv_sync_collections',
  'hv_sync_docs',
  'hv_sync_outbox',
  'hv_sync_issues',
  // JSONStore
  'hv_numbered',
  // LocalDB
  'hv_localdb_log_in_use',
] as const

export type ExtensionTable = (typeof EXTENSION_TABLES)[number]

/** The tables that an extension may keep beside one collection's. So far these are JSONStore's notes. */
export const extensionTablesOf = (table: string): string[] => [`${table}__notes`]

/** Has the columns `tbl`, `id` and `base`. See `RemoteWrites.keepBaseCopies`. */
export const BASE_COPIES: ExtensionTable = 'hv_sync_docs'
/** Has the columns `tbl` and `id`. A document that is listed there still needs its base copy. */
const UNANSWERED: ExtensionTable = 'hv_sync_outbox'

export const baseTriggerOf = (table: string, event: 'update' | 'delete'): string => `${table}__base__${event}`

/** As triggers, these also catch the writes that are made while sync is not running, or by an older release. */
export function baseCopyTriggers(table: string): Statement[] {
  const trigger = (name: string, event: string) =>
    ddl(`CREATE TRIGGER ${name} AFTER ${event} ON ${table} BEGIN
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
