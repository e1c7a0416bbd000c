// For a collection that is emptied or dropped here only. Each gives statements for the transaction that does so.

import type { Statement } from '../../sql/driver.ts'
import type { Table } from '../../store/context.ts'
import { values } from '../../store/read/values.ts'
import { statement } from '../../store/session.ts'
import { prepareStore } from './tables.ts'

async function forgetting(target: Table, last: string): Promise<Statement[]> {
  const [hasSynced] = await values(target, "SELECT 1 AS v FROM sqlite_master WHERE name='hv_sync'")
  if (!hasSynced) return []
  // Refuses a newer format.
  await prepareStore(target)
  const removals = ['docs', 'outbox', 'issues'].map((part) => `DELETE FROM hv_sync_${part}`)
  return [...removals, last].map((sql) => statement(`${sql} WHERE tbl=?`, target.table))
}

/** The next pull brings everything. A sync may be running: the new pass voids the answers that it waits for. */
export function rewindSync(target: Table): Promise<Statement[]> {
  return forgetting(target, 'UPDATE hv_sync_collections SET cursor=NULL,seen=NULL,sweep=0,pass=pass+1')
}

/** Also unties the collection from its space. The triggers go with its table, and the next sync makes them anew. */
export function forgetSync(target: Table): Promise<Statement[]> {
  return forgetting(target, 'DELETE FROM hv_sync_collections')
}
