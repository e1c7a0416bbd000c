import { HaversackError, hasCode } from '../errors.ts'
import type { SyncedCollection } from './local/codec.ts'
import { Incoming } from './local/incoming.ts'
import { applyOutcomes, nextMutations } from './local/outbox.ts'
import { dropUnapplied, markLost, prune, retryHeld, startOver, versionsAfter } from './local/recovery.ts'
import { type Progress, progressOf, saveProgress } from './local/tables.ts'
import { latest, MAX_PAGE, type Mutation, type PushReply, type Transport } from './protocol.ts'
import { checkPull, checkPush, checkVerify } from './replies.ts'
import type { Direction, Resolver } from './types.ts'

/** What the replicas of one sync share. */
export interface ReplicaContext {
  readonly transport: Transport
  readonly clientId: string
  readonly signal: AbortSignal
  readonly resolve: Resolver | undefined
  report(done: { pushed?: number; pulled?: number }): void
}

/** A sound server starts a client over once. One that goes on doing so is not to be asked in a tight loop. */
const MAX_RESETS = 3
const MAX_REPEATS = 10

/**
 * Syncs one collection. No transaction spans a request, and each checks that the state which the request was made from
 * still holds. So it can stop anywhere, and two tabs can run it at once.
 */
export class Replica {
  readonly collection: SyncedCollection
  readonly direction: Direction
  readonly #context: ReplicaContext
  #hasChanged = true

  constructor(collection: SyncedCollection, direction: Direction, context: ReplicaContext) {
    this.collection = collection
    this.direction = direction
    this.#context = context
    const changed = () => {
      this.#hasChanged = true
    }
    context.signal.addEventListener('abort', collection.onCommit({ changed, closed() {} }))
  }

  /** Sends until nothing is pending. Gives whether the collection has to be pulled from the start. */
  async push(): Promise<boolean> {
    let [resets, repeats, lastBatch] = [0, 0, '']
    for (let isFirst = true; this.direction !== 'pull'; isFirst = false) {
      const [progress, mutations] = await this.#step(
        async () => [await progressOf(this.collection), await nextMutations(this.collection, isFirst)] as const,
      )
      if (mutations.length === 0) break
      const batch = JSON.stringify(mutations.map(({ id, baseVersion }) => [id, baseVersion]))
      repeats = batch === lastBatch ? repeats + 1 : 0
      lastBatch = batch
      if (repeats > MAX_REPEATS)
        throw new HaversackError(
          'SYNC_FAILED',
          'The sync server neither takes these changes nor gives a newer version.',
        )
      if (await this.#send(progress, mutations)) continue
      await this.#reset('restored', progress, ++resets)
    }
    return resets > 0
  }

  /** Receives until the server has no more. */
  async pull(): Promise<void> {
    if (this.direction === 'push') return this.#checkHistory()
    const { transport, signal } = this.#context
    const ask = ({ seen, cursor }: Pick<Progress, 'seen' | 'cursor'>) => {
      const asked = transport.pull({ seen, collection: this.collection.name, cursor, limit: MAX_PAGE }, signal)
      // It may be asked ahead and never needed.
      asked.catch(() => {})
      return asked
    }
    let [resets, more] = [0, true]
    let ahead: ReturnType<typeof ask> | undefined
    let progress = await this.#progress()
    // What was pushed before any pull may have been removed and purged since, which no cursor would show.
    if (progress.cursor === null && progress.seen !== null && !progress.mustPrune) {
      await this.#reset('expired', progress, 1)
      progress = await this.#progress()
    }
    while (more) {
      const before = progress
      const reply = checkPull(await (ahead ?? ask(before)), before.cursor)
      ahead = undefined
      if ('reset' in reply) {
        await this.#reset(reply.reset, before, ++resets)
        progress = await this.#progress()
        continue
      }
      const { changes, cursor } = reply
      more = reply.more
      if (!more && changes.length === 0 && !before.mustPrune && before.cursor !== null) break
      // The next page travels while this one is stored.
      if (more) ahead = ask({ cursor, seen: latest(before.seen, reply.head) })
      const stored = await this.#ifStill(before, async (now, incoming) => {
        if (now.cursor !== before.cursor) return undefined
        const pulled = await incoming.receive(changes)
        const after = { ...now, cursor, seen: latest(now.seen, reply.head) }
        await saveProgress(this.collection, after)
        return { pulled, after }
      })
      this.#context.report({ pulled: stored?.pulled })
      if (!stored) [ahead, more] = [undefined, true]
      progress = stored?.after ?? (await this.#progress())
    }
    if (progress.mustPrune) await this.#prune(progress)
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
    const { transport, signal } = this.#context
    const before = await this.#progress()
    if (before.seen === null) return
    const { known } = checkVerify(await transport.verify({ versions: [before.seen] }, signal), 1)
    if (!known[0]) await this.#reset('restored', before, 1)
  }

  #step<T>(work: () => Promise<T>): Promise<T> {
    if (this.#context.signal.aborted) return Promise.reject(stopped())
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
        ? work(now, new Incoming(this.collection, now.pass, this.#context.resolve))
        : undefined
    })
  }

  /** Gives `false` when the server has been restored. */
  async #send(progress: Progress, mutations: Mutation[]): Promise<boolean> {
    const { transport, clientId, signal } = this.#context
    let reply: PushReply
    try {
      reply = checkPush(await transport.push({ clientId, seen: progress.seen, mutations }, signal), mutations)
    } catch (error) {
      // A proxy may take less than the server does.
      if (!hasCode(error, 'LIMIT_EXCEEDED')) throw error
      const half = mutations.length >> 1
      if (half > 0)
        return (await this.#send(progress, mutations.slice(0, half))) && this.#send(progress, mutations.slice(half))
      reply = { outcomes: [{ status: 'rejected', reason: error.message }] }
    }
    if ('reset' in reply) return false
    const { outcomes } = reply
    const pushed = await this.#ifStill(progress, async (now, incoming) => {
      const { seen, done } = await applyOutcomes(this.collection, incoming, now.pass, mutations, outcomes)
      await saveProgress(this.collection, { ...now, seen: latest(now.seen, seen) })
      return done
    })
    this.#context.report({ pushed })
    return true
  }

  async #reset(reason: 'restored' | 'expired', before: Progress, count: number): Promise<void> {
    if (count > MAX_RESETS)
      throw new HaversackError('SYNC_FAILED', 'The sync server asks to start over again and again.')
    if (reason === 'expired') return this.#ifStill(before, (now) => startOver(this.collection, now, now.seen))
    const { transport, signal } = this.#context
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
    const { transport, clientId, signal } = this.#context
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

export function stopped(): HaversackError {
  return new HaversackError('SYNC_STOPPED', 'Sync has been stopped. Call startSync again.')
}
