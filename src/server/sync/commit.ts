import type { Clock } from '../../clock.ts'
import { latest, MAX_BATCH, type Mutation } from '../../sync/protocol.ts'
import { type Database, DatabaseUnavailable, insertRows, type Transaction, type Value } from '../storage/database.ts'
import { areKnown, newCommitToken, recordCommit } from './history.ts'
import { type Decision, earlierDecisions, INSERT_TIME } from './outcomes.ts'
import { addressOf, keyOf, rowsAt, stored, versionOf } from './records.ts'

export interface Write extends Omit<Mutation, 'mutationId' | 'baseVersion' | 'body'> {
  /** None for a write of the backend's own, which is never retried. */
  readonly mutationId?: string
  /** `undefined` overwrites whatever is there. */
  readonly baseVersion: string | null | undefined
  /** JSON, and `null` as JSON for a removal. */
  readonly body: string
  /** What the hooks have decided already. */
  readonly refusal?: Decision | undefined
}

interface Batch {
  readonly seen: string | null
  readonly writes: readonly Write[]
  /** `undefined` when the space has no record of `seen`. */
  resolve(decisions: Decision[] | undefined): void
  reject(error: unknown): void
}

interface Current {
  version: string
  restores: string | null
  removed_at: number | null
}

/** Bounds what one client can make the counter skip. */
const MAX_LOST = 10_000_000
/** Characters that the batches which share a transaction may have together. */
const GROUP_TEXT = 8_000_000
/** A space that has been forgotten only begins a new run. */
const MAX_REMEMBERED = 100_000

/** Commits writes. Those that arrive for a space while it is busy share its next transaction. */
export class Committer {
  readonly #database: Database
  readonly #clock: Clock
  readonly #waiting = new Map<string, Batch[]>()
  /** The version that this process made last in each space, whether or not its commit went through. */
  readonly #lastMade = new Map<string, string>()

  constructor(database: Database, clock: Clock) {
    this.#database = database
    this.#clock = clock
  }

  commit(space: string, seen: string | null, writes: readonly Write[]): Promise<Decision[] | undefined> {
    return new Promise((resolve, reject) => {
      const queue = this.#waiting.get(space) ?? []
      queue.push({ seen, writes, resolve, reject })
      if (this.#waiting.has(space)) return
      this.#waiting.set(space, queue)
      this.#drain(space, queue)
    })
  }

  async #drain(space: string, queue: Batch[]): Promise<void> {
    while (queue.length > 0) {
      // SQLite commits without yielding, so requests that have arrived need this moment to join.
      await new Promise(setImmediate)
      let [count, text] = [0, 0]
      const beyond = queue.findIndex((batch, index) => {
        count += batch.writes.length
        for (const { body } of batch.writes) text += body.length
        return index > 0 && (count > MAX_BATCH || text > GROUP_TEXT)
      })
      const group = queue.splice(0, beyond < 0 ? queue.length : beyond)
      try {
        const results = await this.#database.transaction((transaction) =>
          decide(transaction, space, group, this.#clock, this.#lastMade),
        )
        for (const [index, batch] of group.entries()) batch.resolve(results[index])
      } catch (error) {
        // Or each of those waiting would sit out its own time limit, one after the other.
        if (error instanceof DatabaseUnavailable) group.push(...queue.splice(0))
        for (const batch of group) batch.reject(error)
      }
    }
    this.#waiting.delete(space)
  }
}

async function decide(
  { query, announce }: Transaction,
  space: string,
  group: readonly Batch[],
  clock: Clock,
  lastMade: Map<string, string>,
) {
  // The counter's row stays locked until the commit. So numbers become visible in order, which those of a sequence
  // do not, and no pull can pass one that is still to come.
  const lock = `INSERT INTO hv_spaces(space,seq)
    VALUES (?,0)
    ON CONFLICT(space) DO UPDATE
    SET seq=hv_spaces.seq
    RETURNING seq`
  let [{ seq }] = (await query(lock, stored(space))) as [{ seq: number }]
  const writes = group.flatMap((batch) => batch.writes)
  const previous = lastMade.get(space)
  const known = await areKnown(query, space, [...group.map((batch) => batch.seen ?? ''), previous ?? ''])
  const documents = await rowsAt<Current>(query, space, writes, 'version,restores,removed_at')
  const decided = await earlierDecisions(
    query,
    space,
    writes.flatMap((write) => write.mutationId ?? []),
  )
  const [token, now] = [newCommitToken(known.at(-1) ? previous : undefined), clock.now()]
  const changed = new Map<string, Value[]>()
  const collections = new Set<string>()
  const outcomes: Value[][] = []

  const apply = (write: Write): Decision => {
    const { collection, id, baseVersion, body } = write
    const current = documents.get(addressOf(write))
    const isAbsent = !current || current.removed_at !== null
    if (baseVersion === null ? !isAbsent : baseVersion !== undefined && baseVersion !== current?.version)
      return { status: 'conflict' }
    // Past the lost numbers, so that later versions still compare greater if the server is restored again.
    const lostSeq = Number.parseInt(write.restores ?? '0', 16)
    if (lostSeq > seq && lostSeq < seq + MAX_LOST) seq = lostSeq
    const version = versionOf(++seq, token)
    const next = {
      version,
      restores: latest(current?.restores, write.restores),
      removed_at: body === 'null' ? now : null,
    }
    documents.set(addressOf(write), next)
    collections.add(collection)
    const row = [
      stored(space),
      stored(collection),
      keyOf(id),
      seq,
      version,
      next.restores,
      next.removed_at,
      body.length,
      stored(id),
      body,
    ]
    changed.set(addressOf(write), row)
    return { status: 'applied', version }
  }
  const decideOnce = (write: Write): Decision => {
    const replayed = decided.get(write.mutationId)
    if (replayed?.status === 'applied' && !documents.has(addressOf(write))) {
      return { status: 'rejected', reason: 'The change arrived, and the document has been removed since.' }
    }
    const decision = replayed ?? write.refusal ?? apply(write)
    if (write.mutationId && !replayed) {
      decided.set(write.mutationId, decision)
      outcomes.push([
        stored(space),
        write.mutationId,
        decision.status === 'applied' && write.baseVersion === null ? INSERT_TIME + now : now,
        JSON.stringify(decision),
      ])
    }
    return decision
  }
  const results = group.map((batch, index) =>
    batch.seen === null || known[index] ? batch.writes.map(decideOnce) : undefined,
  )

  await insertRows(query, 'hv_outcomes(space,mutation,decided_at,outcome)', outcomes)
  if (changed.size === 0) return results
  const replaced = ['seq', 'version', 'restores', 'removed_at', 'size', 'id', 'body']
  const upsert = `ON CONFLICT(space,collection,key) DO UPDATE
    SET ${replaced.map((column) => `${column}=excluded.${column}`)}`
  await insertRows(query, `hv_documents(space,collection,key,${replaced})`, [...changed.values()], upsert)
  const head = versionOf(seq, token)
  lastMade.delete(space)
  if (lastMade.set(space, head).size > MAX_REMEMBERED) lastMade.delete(lastMade.keys().next().value as string)
  await recordCommit(query, space, head, now)
  await query('UPDATE hv_spaces SET seq=?,head=? WHERE space=?', seq, head, stored(space))
  announce({ space, collections: [...collections] })
  return results
}
