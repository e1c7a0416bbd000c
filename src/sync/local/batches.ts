// Chooses what to send next. A change is copied to the outbox, with a new random mutation id, before it is first sent, and
// stays until its outcome is known. So a retry is the same mutation, in a batch of whatever size, and a new edit in a
// copied or restored store never is. No document is read before it is known to fit. All of it needs a transaction.

import { randomBytes } from '../../crypto/web-crypto.ts'
import { toHex, utf8 } from '../../encoding.ts'
import type { JsonDocument } from '../../query/json.ts'
import { fromStoredText, idList, toStoredString } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import { withoutId } from '../bodies.ts'
import { MAX_BATCH, type Mutation } from '../protocol.ts'
import { type SyncedCollection, sentBody } from './codec.ts'
import type { SentChange } from './outbox.ts'
import { IN_LIST } from './tables.ts'

/** In bytes. A larger document travels alone. */
const LARGE = 256_000
/** About what a mutation adds to its document. */
const ENVELOPE = 150

export interface Batch {
  readonly mutations: Mutation[]
  readonly bytes: number
  /** The large documents that were passed over. */
  readonly large: { collection: string; id: string }[]
}

interface Budget {
  readonly count: number
  /** One mutation is given even if it is larger. */
  readonly bytes: number
  /** Whether it may hold several collections. */
  readonly mixed: boolean
}

interface Candidate {
  readonly collection: SyncedCollection
  readonly id: string
  /** In the outbox, or else its revision. */
  readonly place: number
  /** Unknown for one that lies beyond the budget. */
  readonly size: number | undefined
  readonly change?: SentChange
}

const bytesOf = (text: string) => `length(CAST(${text} AS BLOB))`

interface Source {
  readonly collection: SyncedCollection
  readonly except: string[]
}

/** Mutations that are still unanswered, or else new ones from the change log, in the order of their commits. */
export async function nextBatch(sources: readonly Source[], budget: Budget): Promise<Batch> {
  const waiting: Candidate[] = []
  for (const { collection, except } of sources) {
    const select = `SELECT json_array(id,seq,${bytesOf('mutation')}) AS v FROM hv_sync_outbox WHERE tbl=? AND id NOT ${IN_LIST}`
    for (const row of await collection.sql.values(select, collection.key, idList(except))) {
      const [id, place, size] = fromStoredText<[string, number, number]>(row as string)
      waiting.push({ collection, id, place, size })
    }
  }
  const unsent: Candidate[] = []
  for (const { collection, except } of waiting.length > 0 ? [] : sources) {
    const changes = await collection.sql.apply(collection.log.heads(budget.count, { except }))
    const sizes = changes.length > 0 ? await sizesWithin(collection, changes, budget.bytes) : []
    for (const [index, change] of changes.entries())
      unsent.push({ collection, id: change.id, place: change.revision, size: sizes[index], change })
  }
  // The sort is stable, so changes that share a revision go in the order of their collections.
  const { runs, large } = fit(
    [...waiting, ...unsent].sort((a, b) => a.place - b.place),
    budget,
  )
  const mutations: Mutation[] = []
  let bytes = 0
  for (const run of runs) {
    const { collection } = run[0] as Candidate
    const [ids, changes] = [run.map(({ id }) => id), run.flatMap(({ change }) => change ?? [])]
    const part = await (changes.length > 0 ? enqueue(collection, changes) : unanswered(collection, ids))
    mutations.push(...part.mutations)
    bytes += part.bytes
  }
  return { mutations, bytes, large }
}

/** The mutation of one document, whatever its size, if it has a change. */
export async function batchOf(collection: SyncedCollection, id: string): Promise<Batch> {
  const { sql, log } = collection
  const waiting = await unanswered(collection, [id])
  if (waiting.mutations.length > 0) return { ...waiting, large: [] }
  return { ...(await enqueue(collection, await sql.apply(log.heads(1, { only: id })))), large: [] }
}

/** The unanswered mutation of a document, if that has changed again since. */
export async function outdatedMutation(collection: SyncedCollection, id: string): Promise<Mutation | undefined> {
  const { sql, log, key } = collection
  const select = 'SELECT change AS v FROM hv_sync_outbox WHERE tbl=? AND id=?'
  const [sent] = await sql.rows<SentChange>(select, key, toStoredString(id))
  const [latest] = await sql.apply(log.heads(1, { only: id }))
  return sent && sent.revision !== latest?.revision ? (await unanswered(collection, [id])).mutations[0] : undefined
}

/** Takes from the front, and cuts that wherever the collection changes. */
function fit(candidates: readonly Candidate[], { count, bytes, mixed }: Budget) {
  const runs: Candidate[][] = []
  const large: Batch['large'] = []
  let total = 0
  for (const candidate of candidates.slice(0, candidates[0]?.change ? count : MAX_BATCH)) {
    const { collection, id, size } = candidate
    if (size === undefined) break
    if (size > LARGE) {
      large.push({ collection: collection.name, id })
      continue
    }
    const run = runs.at(-1)
    const continues = run?.[0]?.collection === collection
    if (run && (total + size > bytes || !(continues || mixed))) break
    if (run && continues) run.push(candidate)
    else runs.push([candidate])
    total += size
  }
  return { runs, large }
}

/** Measures documents in turn until those that are not large fill `bytes`. SQLite has to read one to measure it. */
function sizesWithin(collection: SyncedCollection, changes: readonly SentChange[], bytes: number): Promise<number[]> {
  const text = collection.textSql('(SELECT id FROM wanted WHERE place=walk.next)')
  const total = `total+iif(size>${LARGE},0,size)`
  const select = `WITH RECURSIVE
    wanted(place,id) AS MATERIALIZED (SELECT key,value FROM json_each(?)),
    walk(next,size,total) AS (
      SELECT 0,0,0
      UNION ALL
      SELECT next+1,coalesce(${bytesOf(text)},0)+${ENVELOPE},${total}
      FROM walk
      WHERE next<?+0 AND ${total}<?+0
    )
    SELECT json_group_array(size) AS v FROM walk WHERE next>0`
  const ids = idList(changes.map(({ id }) => id))
  return collection.sql.rows<number[]>(select, ids, changes.length, bytes).then(([sizes = []]) => sizes)
}

function measured(texts: readonly string[], mutations: Mutation[]): Omit<Batch, 'large'> {
  return { mutations, bytes: utf8(texts.join()).length }
}

async function unanswered({ sql, key }: SyncedCollection, ids: readonly string[]): Promise<Omit<Batch, 'large'>> {
  const select = `SELECT mutation AS v FROM hv_sync_outbox WHERE tbl=? AND id ${IN_LIST} ORDER BY seq`
  const texts = (await sql.values(select, key, idList(ids))) as string[]
  return measured(
    texts,
    texts.map((text) => JSON.parse(text)),
  )
}

async function enqueue(collection: SyncedCollection, changes: readonly SentChange[]): Promise<Omit<Batch, 'large'>> {
  if (changes.length === 0) return { mutations: [], bytes: 0 }
  const { sql, store, key, name } = collection
  const select = `SELECT '['||json_quote(version)||','||json_quote(restores)||','
      ||coalesce(${collection.textSql('j.value')},'null')||']' AS v
    FROM json_each(?) j
    LEFT JOIN hv_sync_docs s ON tbl=? AND s.id=j.value`
  const found = await sql.values(select, idList(changes.map(({ id }) => id)), key)
  const mutations = changes.map(({ id }, index): Mutation => {
    const [baseVersion, restores, doc] = fromStoredText<[string | null, string | null, JsonDocument | null]>(
      found[index] as string,
    )
    const mutationId = toHex(randomBytes(store.crypto, 16))
    const body = sentBody(collection, withoutId(doc))
    return { mutationId, collection: name, id, baseVersion, body, restores: restores ?? undefined }
  })
  const texts = mutations.map((mutation) => JSON.stringify(mutation))
  const sentAt = store.clock.now()
  const rows = changes.map((change, index) => [
    toStoredString(change.id),
    JSON.stringify({ ...change, sentAt }),
    texts[index],
  ])
  const columns = [0, 1, 2].map((place) => `json_extract(value,'$[${place}]')`)
  const insert = `INSERT INTO hv_sync_outbox(tbl,id,change,mutation)
    SELECT ?,${columns}
    FROM json_each(?)`
  await sql.run([statement(insert, key, JSON.stringify(rows))])
  return measured(texts, mutations)
}
