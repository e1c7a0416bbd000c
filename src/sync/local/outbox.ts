// A change is copied here, with a new random mutation id, before it is first sent, and stays until its outcome is known.
// So a retry is the same mutation, and a new edit in a copied or restored store never is.

import { randomBytes } from '../../crypto/web-crypto.ts'
import { toHex } from '../../encoding.ts'
import { idList, toStoredString } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import type { Change } from '../../store/public.ts'
import { withoutId } from '../bodies.ts'
import { BATCH_TEXT, latest, type Mutation, type PushOutcome, type ServerDocument } from '../protocol.ts'
import { type SyncedCollection, sentBody, storedText } from './codec.ts'
import { type KnownVersion, noteVersions, syncStatesOf } from './documents.ts'
import type { Incoming } from './incoming.ts'
import { addRejected } from './issues.ts'
import { IN_LIST } from './tables.ts'

const FIRST_BATCH = 20
const BATCH = 500
/** For how long a server is trusted to remember an outcome. */
const OUTCOME_LIFE = 30 * 24 * 3_600_000

/** A change as the outbox keeps it, to acknowledge it by. The first release noted no time. */
type SentChange = Omit<Change, 'doc'> & { readonly sentAt?: number }

/** The mutations to send next: those still unanswered, or else new ones from the change log. Needs a transaction. */
export async function nextMutations(collection: SyncedCollection, isFirst: boolean): Promise<Mutation[]> {
  const { sql, log, store, key } = collection
  const waiting = await sql.rows<Mutation>('SELECT mutation AS v FROM hv_sync_outbox WHERE tbl=? ORDER BY seq', key)
  if (waiting.length > 0) return waiting

  const changes = await sql.apply(log.list(isFirst ? FIRST_BATCH : BATCH))
  if (changes.length === 0) return []
  const selectBases = `SELECT json_array(version,restores) AS v
    FROM json_each(?) j
    LEFT JOIN hv_sync_docs s ON tbl=? AND s.id=j.value`
  const bases = await sql.rows<[string | null, string | null]>(selectBases, idList(changes.map(({ id }) => id)), key)
  const [mutations, rows]: [Mutation[], string[][]] = [[], []]
  let length = 0
  for (const [index, { doc, ...change }] of changes.entries()) {
    const [baseVersion, restores] = bases[index] as [string | null, string | null]
    const { id, operation } = change
    const body = operation === 'remove' ? null : sentBody(collection, withoutId(doc))
    const mutation = {
      mutationId: toHex(randomBytes(store.crypto, 16)),
      collection: collection.name,
      id,
      baseVersion,
      body,
      restores: restores ?? undefined,
    }
    const text = JSON.stringify(mutation)
    length += text.length
    if (length > BATCH_TEXT && mutations.length > 0) break
    mutations.push(mutation)
    rows.push([toStoredString(id), JSON.stringify({ ...change, sentAt: store.clock.now() }), text])
  }
  const columns = [0, 1, 2].map((place) => `json_extract(value,'$[${place}]')`)
  const insert = `INSERT INTO hv_sync_outbox(tbl,id,change,mutation)
    SELECT ?,${columns}
    FROM json_each(?)`
  await sql.run([statement(insert, key, JSON.stringify(rows))])
  return mutations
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
  const among = `tbl='${key}' AND json_extract(mutation,'$.mutationId') ${IN_LIST}`
  const mutationIds = JSON.stringify(mutations.map(({ mutationId }) => mutationId))
  const select = `SELECT '['||change||','||coalesce(deferred,'null')||']' AS v FROM hv_sync_outbox WHERE ${among}`
  const rows = await sql.rows<[SentChange, ServerDocument | null]>(select, mutationIds)
  const waiting = new Map(rows.map(([change, deferred]) => [change.id, { change, deferred }]))
  await sql.run([statement(`DELETE FROM hv_sync_outbox WHERE ${among}`, mutationIds)])

  const applied: (KnownVersion & { change: SentChange })[] = []
  const rejected: { change: SentChange; current: ServerDocument | undefined }[] = []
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
    seen = latest(seen, version)
    if (outcome.status === 'applied') {
      applied.push({
        change,
        id,
        version: body && outcome.version,
        base: body ? storedText(collection, id, body) : undefined,
      })
    } else if (outcome.status === 'rejected') {
      await addRejected(collection, id, body, outcome.reason)
      rejected.push({ change, current })
    }
    // A server that has purged an outcome, or lost it in a restore, calls a repeat of an applied change a conflict.
    const isOld = change.sentAt === undefined || collection.store.clock.now() - change.sentAt > OUTCOME_LIFE
    if (outcome.status === 'conflict' && (isOld || (current?.restores ?? '') > (baseVersion ?? ''))) doubtful.add(id)
    if (current) newer.push(current)
  }

  await sql.apply(log.acknowledge(applied.map(({ change }) => change)))
  await sql.run(noteVersions(collection, pass, applied))
  await revert(collection, incoming, rejected)
  await incoming.receive(newer, doubtful)
  return { seen, done: applied.length + rejected.length }
}

/** A rejected change gives way to the server's document, unless the document has been edited again since. */
async function revert(
  collection: SyncedCollection,
  incoming: Incoming,
  rejected: { change: SentChange; current: ServerDocument | undefined }[],
) {
  if (rejected.length === 0) return
  // As an update, so that a later removal of a refused insert is still not sent.
  const { sql, log } = collection
  await sql.apply(log.acknowledge(rejected.map(({ change }) => ({ ...change, operation: 'update' }))))
  const states = await syncStatesOf(
    collection,
    rejected.map(({ change }) => change.id),
  )
  const reverted = rejected.flatMap(({ current }, index) => {
    const { pending, version, lost } = states[index] ?? {}
    const isStale = current?.version && version && !lost && current.version < version
    return current && !pending && !isStale ? current : []
  })
  await incoming.adopt(reverted)
}
