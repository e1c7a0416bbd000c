import { HaversackError, hasCode, messageOf, quoted } from '../errors.ts'
import { BatchSize } from './batch-size.ts'
import { batchOf, outdatedMutation } from './local/batches.ts'
import type { SyncedCollection } from './local/codec.ts'
import { Incoming } from './local/incoming.ts'
import { applyOutcomes } from './local/outbox.ts'
import { dropUnapplied, markLost, prune, retryHeld, startOver, versionsAfter } from './local/recovery.ts'
import { type Progress, progressOf, saveProgress } from './local/tables.ts'
import {
  joinRanges,
  latest,
  MAX_PAGE,
  MAX_SKIPPED,
  type Mutation,
  type Position,
  type PullReply,
  type PushReply,
  type Range,
  type Transport,
} from './protocol.ts'
import { checkPull, checkPush, checkVerify, isRange } from './replies.ts'
import { SetAside } from './set-aside.ts'
import type { Direction, Resolver } from './types.ts'

/** What the replicas of one sync share. */
export interface ReplicaContext {
  readonly transport: Transport
  readonly clientId: string
  readonly signal: AbortSignal
  readonly resolve: Resolver | undefined
  /** In bytes. */
  readonly pushSize: BatchSize
  /** As of its latest answer to a push. A server that does not keep the order gets one collection at a time. */
  readonly server: { keepsOrder: boolean }
  report(done: { pushed?: number; pulled?: number }): void
}

/** Other collections to ask about in the same request, so that an idle round needs no more. */
export interface Others {
  readonly positions: Position[]
  answered(unchanged: readonly unknown[]): void
}

/** A sound server starts a client over once. One that goes on doing so is not to be asked in a tight loop. */
const MAX_RESETS = 3
export const MAX_REPEATS = 10
/** In bytes. When a smaller change fails, its size is not taken for the cause. */
const SUSPECT_SIZE = 16_000
/** In documents. A page is this small after two failures in a row. */
const SUSPECT_PAGE = MAX_PAGE / 16
/** No document has this version, so a mutation that is based on it changes nothing. */
const WITHDRAWN = 'withdrawn'

/**
 * Syncs one collection. No transaction spans a request, and each checks that the state which the request was made from
 * still holds. So it can stop anywhere, and two tabs can run it at once.
 */
export class Replica {
  readonly collection: SyncedCollection
  readonly direction: Direction
  readonly setAside: SetAside
  readonly context: ReplicaContext
  /** In documents. */
  readonly #pageSize: BatchSize
  /** What it has pushed since its last pull, and in which pass. */
  #own: { pass: number; ranges: Range[] } | undefined
  #hasChanged = true
  #mayBeOutOfOrder = true

  constructor(collection: SyncedCollection, direction: Direction, context: ReplicaContext) {
    this.collection = collection
    this.direction = direction
    this.context = context
    this.setAside = new SetAside(collection.store.clock)
    this.#pageSize = new BatchSize({ first: MAX_PAGE, least: 1, most: MAX_PAGE }, collection.store.clock)
  }

  /** To be told of each commit to the collection. */
  noteChange(): void {
    this.#mayBeOutOfOrder = true
    this.#hasChanged = true
  }

  /** Needs a transaction. */
  async restoreInsertOrder(): Promise<void> {
    if (!this.#mayBeOutOfOrder) return
    await this.collection.sql.run([this.collection.log.restoreInsertOrder()])
    this.#mayBeOutOfOrder = false
  }

  /**
   * Sends a document that was set aside, and gives whether the collection has to be pulled from the start. It throws
   * `LIMIT_EXCEEDED` when that does not get through.
   */
  async pushAlone(id: string): Promise<boolean> {
    const { setAside } = this
    let mustPull = false
    do {
      if (setAside.hasFailed(id) && (await this.#withdraw(id))) setAside.forget(id)
      const obstacle = setAside.obstacle(id)
      if (obstacle) throw obstacle
      if (await this.#sendAll(id)) mustPull = true
    } while (setAside.obstacle(id))
    setAside.forget(id)
    return mustPull
  }

  async #sendAll(id: string): Promise<boolean> {
    let [resets, repeats, lastBatch] = [0, 0, '']
    while (this.direction !== 'pull' && !this.setAside.obstacle(id)) {
      const [progress, { mutations }] = await this.#step(
        async () => [await progressOf(this.collection), await batchOf(this.collection, id)] as const,
      )
      if (mutations.length === 0) break
      const batch = JSON.stringify(mutations.map(({ id, baseVersion }) => [id, baseVersion]))
      repeats = batch === lastBatch ? repeats + 1 : 0
      lastBatch = batch
      if (repeats > MAX_REPEATS) throw stalemate()
      if (await this.send(progress, mutations)) continue
      await this.reset('restored', progress, ++resets)
    }
    return resets > 0
  }

  /** Where it stands, unless it needs a pull whatever the server has. Needs a turn. */
  async position(): Promise<Position | undefined> {
    const { seen, cursor, mustPrune } = await progressOf(this.collection)
    const collection = this.collection.name
    if (this.direction === 'push') return { collection, seen }
    return cursor === null || mustPrune ? undefined : { collection, seen, cursor }
  }

  /** Receives until the server has no more. */
  async pull(others?: Others): Promise<void> {
    if (this.direction === 'push') return this.#checkHistory()
    let unasked = others
    const ask = (from: Progress) => {
      const asked = this.#askForPage(from, unasked?.positions)
      // It may be asked ahead and never needed.
      asked.catch(() => {})
      return asked
    }
    let [resets, more] = [0, true]
    let ahead: ReturnType<typeof ask> | undefined
    let progress = await this.#progress()
    // What was pushed before any pull may have been removed and purged since, which no cursor would show.
    if (progress.cursor === null && progress.seen !== null && !progress.mustPrune) {
      await this.reset('expired', progress, 1)
      progress = await this.#progress()
    }
    while (more) {
      const before = progress
      const reply = await (ahead ?? ask(before))
      ahead = undefined
      if ('reset' in reply) {
        await this.reset(reply.reset, before, ++resets)
        progress = await this.#progress()
        continue
      }
      const { changes, cursor } = reply
      more = reply.more
      unasked?.answered(Array.isArray(reply.unchanged) ? reply.unchanged : [])
      unasked = undefined
      if (!more && changes.length === 0 && !before.mustPrune && before.cursor !== null && !this.#own) break
      // The next page travels while this one is stored.
      if (more) ahead = ask({ ...before, cursor, seen: latest(before.seen, reply.head) })
      const stored = await this.#ifStill(before, async (now, incoming) => {
        if (now.cursor !== before.cursor) return undefined
        const pulled = await incoming.receive(changes)
        const after = { ...now, cursor, seen: latest(now.seen, reply.head) }
        await saveProgress(this.collection, after)
        return { pulled, after }
      })
      this.context.report({ pulled: stored?.pulled })
      if (!stored) [ahead, more] = [undefined, true]
      progress = stored?.after ?? (await this.#progress())
    }
    this.#own = undefined
    if (progress.mustPrune) await this.#prune(progress)
  }

  async #askForPage({ seen, cursor, pass }: Progress, others: Position[] | undefined): Promise<PullReply> {
    const { transport, signal } = this.context
    const [collection, limit] = [this.collection.name, this.#pageSize.current]
    const skip = this.#own?.pass === pass ? this.#own.ranges : undefined
    try {
      const request = () => transport.pull({ seen, collection, cursor, limit, skip, others }, signal)
      return checkPull(await this.#pageSize.measure(limit, request), cursor)
    } catch (cause) {
      // If pages keep failing while the server answers, a large document is in the way, and the rest can go on.
      const probe = async () => checkVerify(await transport.verify({ versions: [] }, signal), 0)
      if (limit > SUSPECT_PAGE || !(await this.#answersAfter(cause, probe))) throw cause
      const message = `The sync server answers, but the next page of ${quoted(collection)} does not get through.`
      throw new StalledPull('OFFLINE', message, { cause })
    }
  }

  /** Only a change to the collection, or a new start with another declaration, can make room for a held document. */
  async retryHeld(): Promise<void> {
    if (!this.#hasChanged) return
    this.#hasChanged = false
    for (let after: number | undefined = 0; after !== undefined; ) {
      const from: number = after
      after = await this.#step(async () => retryHeld(this.collection, (await progressOf(this.collection)).pass, from))
    }
  }

  /** A pull would show that the server has been restored. Without one, the server has to be asked. */
  async #checkHistory(): Promise<void> {
    const { transport, signal } = this.context
    const before = await this.#progress()
    if (before.seen === null) return
    const { known } = checkVerify(await transport.verify({ versions: [before.seen] }, signal), 1)
    if (!known[0]) await this.reset('restored', before, 1)
  }

  #step<T>(work: () => Promise<T>): Promise<T> {
    if (this.context.signal.aborted) return Promise.reject(stopped())
    return this.collection.store.write(work)
  }

  #progress(): Promise<Progress> {
    return this.collection.store.read(() => progressOf(this.collection))
  }

  /** Runs a step unless the collection has been started over since `before`. */
  #ifStill<T>(before: Progress, work: (now: Progress, incoming: Incoming) => Promise<T>): Promise<T | undefined> {
    return this.#step(async () => {
      const now = await progressOf(this.collection)
      return now.pass === before.pass
        ? work(now, new Incoming(this.collection, now.pass, this.context.resolve))
        : undefined
    })
  }

  /** Gives `false` when the server has been restored. Without `bytes`, it says nothing of how large a batch may be. */
  async send(progress: Progress, mutations: Mutation[], bytes?: number): Promise<boolean> {
    const request = () => this.#request(progress.seen, mutations)
    let reply: PushReply
    try {
      reply = await (bytes === undefined ? request() : this.context.pushSize.measure(bytes, request))
    } catch (cause) {
      const half = mutations.length >> 1
      const isTooLarge = hasCode(cause, 'LIMIT_EXCEEDED')
      if (isTooLarge && half > 0) {
        const send = (part: Mutation[]) => this.send(progress, part, bytes && bytes / 2)
        return (await send(mutations.slice(0, half))) && send(mutations.slice(half))
      }
      // A proxy's own 413 has no CORS header, so to a page it looks like no network, until a small request passes.
      const isSuspect = half === 0 && (bytes ?? Infinity) > SUSPECT_SIZE
      if (!isTooLarge && !(isSuspect && (await this.#answersAfter(cause, () => this.#request(null, []))))) throw cause
      const { id } = mutations[0] as Mutation
      const message = `The document ${quoted(id)} of ${quoted(this.collection.name)} does not get through, and stays pending. It may be too large for a proxy or for the connection. ${messageOf(cause)}`
      this.setAside.fail(id, new HaversackError('LIMIT_EXCEEDED', message, { cause }))
      return true
    }
    return this.settle(progress, mutations, reply)
  }

  /** Whether a request broke off on the way, and yet a small one passes. A `transport` may reject with anything. */
  async #answersAfter(failure: unknown, probe: () => Promise<unknown>): Promise<boolean> {
    if (this.context.signal.aborted || (failure instanceof HaversackError && failure.code !== 'OFFLINE')) return false
    return probe().then(
      () => true,
      () => false,
    )
  }

  async #request(seen: string | null, mutations: Mutation[]): Promise<PushReply> {
    const { transport, clientId, signal, server } = this.context
    const reply = checkPush(await transport.push({ clientId, seen, mutations, ordered: true }, signal), mutations)
    if ('outcomes' in reply) server.keepsOrder = reply.ordered === true
    return reply
  }

  /**
   * Makes way for a later edit of a document that does not get through. The mutation's id is sent without its body: the
   * server repeats its outcome if it did arrive, and otherwise stores a conflict, which a late copy would get too.
   */
  async #withdraw(id: string): Promise<boolean> {
    const [progress, mutation] = await this.#step(
      async () => [await progressOf(this.collection), await outdatedMutation(this.collection, id)] as const,
    )
    if (!mutation) return false
    const reply = await this.#request(progress.seen, [{ ...mutation, baseVersion: WITHDRAWN, body: null }])
    return this.settle(progress, [mutation], reply)
  }

  async settle(
    progress: Progress,
    mutations: Mutation[],
    reply: PushReply & { written?: unknown },
    head?: string | null,
  ): Promise<boolean> {
    if ('reset' in reply) return false
    const { outcomes } = reply
    const pushed = await this.#ifStill(progress, async (now, incoming) => {
      const { seen, done } = await applyOutcomes(this.collection, incoming, now.pass, mutations, outcomes)
      await saveProgress(this.collection, { ...now, seen: latest(now.seen, seen, head) })
      return done
    })
    if (Array.isArray(reply.written) && reply.written.length > 0) {
      const earlier = this.#own?.pass === progress.pass ? this.#own.ranges : []
      const ranges = joinRanges([...earlier, ...reply.written.filter(isRange)]).slice(-MAX_SKIPPED)
      this.#own = { pass: progress.pass, ranges }
    }
    this.context.report({ pushed })
    return true
  }

  async reset(reason: 'restored' | 'expired', before: Progress, count: number): Promise<void> {
    if (count > MAX_RESETS)
      throw new HaversackError('SYNC_FAILED', 'The sync server asks to start over again and again.')
    if (reason === 'expired') return this.#ifStill(before, (now) => startOver(this.collection, now, now.seen))
    const { transport, signal } = this.context
    const canPush = await this.#canPush()
    let head: string | null | undefined
    for (let after: string | undefined = ''; after !== undefined; ) {
      const from: string = after
      const held = await this.collection.store.read(() => versionsAfter(this.collection, from))
      const reply = checkVerify(
        await transport.verify({ versions: held.map(([, version]) => version) }, signal),
        held.length,
      )
      // The first, so that a second restore during these requests is noticed too.
      if (head === undefined) head = reply.head
      const lost = held.flatMap(([id], index) => (reply.known[index] ? [] : id))
      await this.#ifStill(before, () => markLost(this.collection, lost, canPush))
      after = held.at(-1)?.[0]
    }
    await this.#ifStill(before, async (now) => {
      await dropUnapplied(this.collection)
      await startOver(this.collection, now, head ?? null)
    })
  }

  async #canPush(): Promise<boolean> {
    const { transport, clientId, signal } = this.context
    if (this.direction === 'pull') return false
    return transport.push({ clientId, seen: null, mutations: [] }, signal).then(
      () => true,
      (error) => (hasCode(error, 'FORBIDDEN') ? false : Promise.reject(error)),
    )
  }

  async #prune(progress: Progress): Promise<void> {
    for (let after: string | undefined = ''; after !== undefined; ) {
      const from: string = after
      after = await this.#ifStill(progress, async (now, incoming) => {
        const last = await prune(this.collection, incoming, now.pass, from)
        if (last === undefined) await saveProgress(this.collection, { ...now, mustPrune: 0 })
        return last
      })
    }
  }
}

/** A pull that keeps breaking off, though other requests pass. */
export class StalledPull extends HaversackError {}

export function stalemate(): HaversackError {
  return new HaversackError('SYNC_FAILED', 'The sync server neither takes these changes nor gives a newer version.')
}

export function stopped(): HaversackError {
  return new HaversackError('SYNC_STOPPED', 'Sync has been stopped. Call startSync again.')
}
