import type { Store } from '../entry/node.ts'
import { statement } from '../store/session.ts'
import { Scope } from '../store/transaction.ts'

/** The library sizes SQLite's page cache for an app's queries. An import also needs room for what it is reading. */
export async function limitPageCache(store: Store, megabytes: number): Promise<void> {
  await Scope.partsOf(store).context.session.batch([statement(`PRAGMA cache_size=${-megabytes * 1024}`)])
}
