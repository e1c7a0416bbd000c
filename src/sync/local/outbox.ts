// A change is copied here, with a new random mutation id, before it is first sent, and stays until its outcome is known.
// So a retry is the same mutation, and a new edit in a copied or restored store never is.

import { randomBytes } from '../../crypto/web-crypto.ts'
import { toHex } from '../../encoding.ts'
import { toStoredString } from '../../query/stored-text.ts'
import type { Table } from '../../store/context.ts'
import type { Change } from '../../store/public.ts'
import { tuples } from '../../store/read/values.ts'
import { statement } from '../../store/session.ts'
import { acknowledge, listPending } from '../../store/write/change-log.ts'
import { perform } from '../../store/write/writes.ts'
import { withoutId } from '../bodies.ts'
import { BATCH_TEXT, latest, type Mutation, type PushOutcome, type ServerDocument } from '../protocol.ts'
import { sentBody, storedText } from './codec.ts'
import { idList, noteVersions, standingsOf } from './documents.ts'
import type { Incoming } from './incoming.ts'
import { addRejected } from './issues.ts'

const FIRST_BATCH = 20
const BATCH = 500

/** The mutations to send next: those still unanswered, or else new ones from the change log. Needs a transaction. */
export async function nextMutations(target: Table, isFirst: boolean): Promise<Mutation[]> {
  const { session, table } = target
  const waiting = await tuples<Mutation>(
    target,
    'SELECT mutation AS v FROM hv_sync_outbox WHERE tbl=? ORDER BY seq',
    table,
  )
  if (waiting.length > 0) return waiting

  const changes = await perform(target, listPending(target, isFirst ? FIRST_BATCH : BATCH))
  if (changes.length === 0) return []
  const sql =
    'SELECT json_array(version,restores) AS v FROM json_each(?) j LEFT JOIN hv_sync_docs s ON tbl=? AND s.id=j.value'
  const bases = await tuples<[string | null, string | null]>(target, sql, idList(changes.map(({ id }) => id)), table)
  const [mutations, rows]: [Mutation[], string[][]] = [[], []]
  let length = 0
  for (const [index, { doc, ...change }] of changes.entries()) {
    const [baseVersion, restores] = bases[index] as [string | null, string | null]
    const { collection, id, operation } = change
    const body = operation === 'remove' ? null : sentBody(target, withoutId(doc))
    const mutation = {
      mutationId: toHex(randomBytes(target.crypto, 16)),
      collection,
      id,
      baseVersion,
      body,
      restores: restores ?? undefined,
    }
    const text = JSON.stringify(mutation)
    length += text.length
    if (length > BATCH_TEXT && mutations.length > 0) break
    mutations.push(mutation)
    rows.push([toStoredString(id), JSON.stringify(change), text])
  }
  const columns = [0, 1, 2].map((place) => `json_extract(value,'$[${place}]')`)
  await session.batch([
    statement(
      `INSERT INTO hv_sync_outbox(tbl,id,change,mutation) SELECT ?,${columns} FROM json_each(?)`,
      table,
      JSON.stringify(rows),
    ),
  ])
  return mutations
}

/** Acts on the outcomes of those mutations that no other tab has dealt with. Gives their greatest version, and how many are done. */
export async function settle(
  target: Table,
  incoming: Incoming,
  pass: number,
  mutations: readonly Mutation[],
  outcomes: readonly PushOutcome[],
) {
  const { session, table } = target
  const among = `tbl='${table}' AND json_extract(mutation,'$.mutationId') IN (SELECT value FROM json_each(?))`
  const mutationIds = JSON.stringify(mutations.map(({ mutationId }) => mutationId))
  const sql = `SELECT '['||change||','||coalesce(deferred,'null')||']' AS v FROM hv_sync_outbox WHERE ${among}`
  const rows = await tuples<[Omit<Change, 'doc'>, ServerDocument | null]>(target, sql, mutationIds)
  const waiting = new Map(rows.map(([change, deferred]) => [change.id, { change, deferred }]))
  await session.batch([statement(`DELETE FROM hv_sync_outbox WHERE ${among}`, mutationIds)])

  const applied: { change: Omit<Change, 'doc'>; id: string; version: string | null; base: string | undefined }[] = []
  const rejected: { change: Omit<Change, 'doc'>; current: ServerDocument | undefined }[] = []
  const news: ServerDocument[] = []
  let seen: string | null = null
  for (const [index, { id, body }] of mutations.entries()) {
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
        base: body ? storedText(target, id, body) : undefined,
      })
    } else if (outcome.status === 'rejected') {
      await addRejected(target, id, body, outcome.reason)
      rejected.push({ change, current })
    }
    if (current) news.push(current)
  }

  await perform(
    target,
    acknowledge(
      target,
      applied.map(({ change }) => change),
    ),
  )
  await session.batch(noteVersions(target, pass, applied))
  await revert(target, incoming, rejected)
  await incoming.receive(news)
  return { seen, done: applied.length + rejected.length }
}

/** A rejected change gives way to the server's document, unless the document has been edited again since. */
async function revert(
  target: Table,
  incoming: Incoming,
  rejected: { change: Omit<Change, 'doc'>; current: ServerDocument | undefined }[],
) {
  if (rejected.length === 0) return
  // As an update, so that a later removal of a refused insert is still not sent.
  await perform(
    target,
    acknowledge(
      target,
      rejected.map(({ change }) => ({ ...change, operation: 'update' })),
    ),
  )
  const standings = await standingsOf(
    target,
    rejected.map(({ change }) => change.id),
  )
  const reverted = rejected.flatMap(({ current }, index) => {
    const { pending, version, lost } = standings[index] ?? {}
    const isStale = current?.version && version && !lost && current.version < version
    return current && !pending && !isStale ? current : []
  })
  await incoming.adopt(reverted)
}
