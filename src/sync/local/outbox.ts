// What becomes of a mutation in the outbox once the server has answered.

import { idList } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import type { Change } from '../../store/public.ts'
import { latest, type Mutation, type PushOutcome, type ServerDocument } from '../protocol.ts'
import { type SyncedCollection, storedText } from './codec.ts'
import { type KnownVersion, localCopies, noteVersions, syncStatesOf } from './documents.ts'
import type { Incoming } from './incoming.ts'
import { addRejected, reviseOrigins } from './issues.ts'
import { IN_LIST } from './tables.ts'

/** For how long a server is trusted to remember an outcome. */
const OUTCOME_LIFE = 30 * 24 * 3_600_000

/** A change as the outbox keeps it, to acknowledge it by. The first release noted no time. */
export type SentChange = Omit<Change, 'doc'> & { readonly sentAt?: number }

interface Refused {
  readonly change: SentChange
  readonly body: Mutation['body']
  readonly reason: string
  readonly current: ServerDocument | undefined
  /** Whether the server's document may contain it all the same. */
  readonly mayHaveArrived: boolean
}

/** Acts on the outcomes of those mutations that no other tab has dealt with. Gives their greatest version, and how many are done. */
export async function applyOutcomes(
  collection: SyncedCollection,
  incoming: Incoming,
  pass: number,
  mutations: readonly Mutation[],
  outcomes: readonly PushOutcome[],
) {
  const { sql, log, key } = collection
  const among = `tbl='${key}' AND id ${IN_LIST} AND json_extract(mutation,'$.mutationId') ${IN_LIST}`
  const ids = idList(mutations.map(({ id }) => id))
  const mutationIds = JSON.stringify(mutations.map(({ mutationId }) => mutationId))
  const select = `SELECT '['||change||','||coalesce(deferred,'null')||']' AS v FROM hv_sync_outbox WHERE ${among}`
  const rows = await sql.rows<[SentChange, ServerDocument | null]>(select, ids, mutationIds)
  const waiting = new Map(rows.map(([change, deferred]) => [change.id, { change, deferred }]))
  await sql.run([statement(`DELETE FROM hv_sync_outbox WHERE ${among}`, ids, mutationIds)])

  const applied: (KnownVersion & { change: SentChange })[] = []
  const rejected: Refused[] = []
  const newer: ServerDocument[] = []
  const doubtful = new Set<string>()
  let seen: string | null = null
  for (const [index, { id, body, baseVersion }] of mutations.entries()) {
    const [entry, outcome] = [waiting.get(id), outcomes[index] as PushOutcome]
    if (!entry) continue
    const { change, deferred } = entry
    const answer = outcome.status === 'applied' ? undefined : outcome.current
    const version = outcome.status === 'applied' ? outcome.version : answer?.version
    const isLater = deferred?.version && version !== null && deferred.version > (version ?? '')
    const current = isLater ? deferred : answer
    const isOld = change.sentAt === undefined || collection.store.clock.now() - change.sentAt > OUTCOME_LIFE
    seen = latest(seen, version)
    if (outcome.status === 'applied') {
      applied.push({
        change,
        id,
        version: body && outcome.version,
        base: body ? storedText(collection, id, body) : undefined,
      })
    } else if (outcome.status === 'rejected') {
      // A server rejects a late repeat of an insert that it has applied.
      const mayHaveArrived = isOld && baseVersion === null && !!current?.body
      if (mayHaveArrived) doubtful.add(id)
      rejected.push({ change, body, reason: outcome.reason, current, mayHaveArrived })
    }
    // A server that has purged an outcome, or lost it in a restore, calls a repeat of an applied change a conflict.
    if (outcome.status === 'conflict' && (isOld || (current?.restores ?? '') > (baseVersion ?? ''))) doubtful.add(id)
    if (current) newer.push(current)
  }

  await sql.apply(log.acknowledge(applied.map(({ change }) => change)))
  await sql.run(noteVersions(collection, pass, applied))
  await reviseOrigins(
    collection,
    applied.map(({ id }) => id),
    ({ base, isCarried }) => (isCarried ? { base, isUndone: false } : undefined),
  )
  await revert(collection, incoming, rejected)
  await incoming.receive(newer, doubtful)
  return { seen, done: applied.length + rejected.length }
}

/** A rejected change gives way to the server's document, unless the document has been edited again since. */
async function revert(collection: SyncedCollection, incoming: Incoming, rejected: readonly Refused[]) {
  if (rejected.length === 0) return
  // As an update, so that a later removal of a refused insert is still not sent.
  const { sql, log } = collection
  await sql.apply(log.acknowledge(rejected.map(({ change }) => ({ ...change, operation: 'update' }))))
  const states = await syncStatesOf(
    collection,
    rejected.map(({ change }) => change.id),
  )
  const reverted: ServerDocument[] = []
  const groups = new Map<string, number>()
  for (const [index, { change, body, reason, current, mayHaveArrived }] of rejected.entries()) {
    const { pending, version, lost } = states[index] ?? {}
    const isStale = current?.version && version && !lost && current.version < version
    const isUndone = current !== undefined && !pending && !isStale
    if (isUndone) reverted.push(current)
    const { base } = await localCopies(collection, change.id)
    const group = isUndone ? change.revision : undefined
    if (group !== undefined) groups.set(change.id, group)
    const origin = mayHaveArrived ? { base, isUndone: false } : { base, isUndone, isCarried: pending, group }
    await addRejected(collection, change.id, body, reason, origin)
  }
  await reviseOrigins(collection, [...groups.keys()], ({ base, isCarried }, { id }) =>
    isCarried ? { base, isUndone: true, group: groups.get(id) } : undefined,
  )
  await incoming.adopt(reverted)
}
