// For a collection that is emptied or dropped here only. Each gives statements for the transaction that does so.

import { type Statement, statement } from '../../sql/driver.ts'
import type { InternalCollection } from '../../store/internal/index.ts'
import { prepareStore } from './tables.ts'

async function forgetting({ store, sql, key }: InternalCollection, last: string): Promise<Statement[]> {
  const [hasSynced] = await sql.values(`SELECT ${store.hasTableSql('hv_sync')} AS v`)
  if (!hasSynced) return []
  // Refuses a newer format.
  await prepareStore(store)
  const removals = ['docs', 'outbox', 'issues', 'times'].map((table) => `DELETE FROM hv_sync_${table}`)
  return [...removals, last].map((step) => statement(`${step} WHERE tbl=?`, key))
}

/** The next pull brings everything. A sync may be running: the new pass voids the answers that it waits for. */
export function rewindSync(collection: InternalCollection): Promise<Statement[]> {
  return forgetting(collection, 'UPDATE hv_sync_collections SET cursor=NULL,seen=NULL,sweep=0,pass=pass+1')
}

/** Also unties the collection from its space. */
export function forgetSync(collection: InternalCollection): Promise<Statement[]> {
  return forgetting(collection, 'DELETE FROM hv_sync_collections')
}
