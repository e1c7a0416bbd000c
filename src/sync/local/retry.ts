import { invalidArgument } from '../../arguments.ts'
import type { JsonObject } from '../../query/json.ts'
import { withoutId } from '../bodies.ts'
import { merge } from '../merge.ts'
import type { SyncedCollection } from './codec.ts'
import { localCopies, replaceLocal } from './documents.ts'
import { dismissal, reviseOrigins, type StoredRejection } from './issues.ts'

/** Makes a rejected change again, on the document as it is now, and forgets the rejection. Needs a transaction. */
export async function retryRejected(collection: SyncedCollection, key: number): Promise<void> {
  const { sql, rules } = collection
  const select = "SELECT entry AS v FROM hv_sync_issues WHERE tbl=? AND key=? AND kind='rejected'"
  const [entry] = await sql.rows<StoredRejection>(select, collection.key, key)
  if (!entry) throw invalidArgument('That rejection has already been retried or dismissed.')
  const { id, origin } = entry
  const [{ local }, refused] = [await localCopies(collection, id), withoutId(entry.doc as JsonObject | null)]
  // In the server's place, so that its values stand. A change that was never undone is still in the counters.
  const body =
    origin && local && refused
      ? merge(origin.base, local, refused, rules, origin.isUndone ? 'add' : 'local').merged
      : refused
  await replaceLocal(collection, id, body, true)
  await sql.run([dismissal([collection], key)])
  if (origin?.group === undefined) return
  // The earlier changes of its group have come back with it, and the later ones have only the rest to add.
  await reviseOrigins(collection, [id], ({ base, group }, other) => {
    if (group !== origin.group) return undefined
    if (other.key < key) return { base, isUndone: false, isCarried: true }
    const rebased = base && refused ? merge(origin.base, base, refused, rules).merged : (refused ?? base)
    return { base: rebased, isUndone: true, group }
  })
}
