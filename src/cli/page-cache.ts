import type { Store } from '../entry/node.ts'
import { statement } from '../sql/driver.ts'
import { internalsOf } from '../store/internal/index.ts'

/** The library sizes SQLite's page cache for an app's queries. An import also needs room for what it is reading. */
export async function limitPageCache(store: Store, megabytes: number): Promise<void> {
  await internalsOf(store).sql.run([statement(`PRAGMA cache_size=${-megabytes * 1024}`)])
}
