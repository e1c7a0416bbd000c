import { HaversackError, hasCode } from '../errors.ts'
import type { Table } from '../store/context.ts'
import { Incoming } from './local/incoming.ts'
import { nextMutations, settle } from './local/outbox.ts'
import { dropUnapplied, markLost, retryHeld, startOver, sweep, versionsAfter } from './local/recovery.ts'
import { type Progress, progressOf, saveProgress } from './local/tables.ts'
import { latest, MAX_PAGE, type Mutation, type PushReply, type Transport } from './protocol.ts'
import { checkPull, checkPush, checkVerify } from './replies.ts'
import type { Direction, Resolver } from './types.ts'

/** What the replicas of one sync share. */
export interface Link {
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
  readonly target: Table
  readonly direction: Direction
  readonly #link: Link
  #hasChanged = true

  constructor(target: Table, direction: Direction, link: Link) {
    this.target = target
    this.direction = direction
    this.#link = link
    const changed = () => {
      this.#hasChanged = true
    }
    link.signal.addEventListener('abort', target.commits.listen(target.name, { changed, closed() {} }))
  }

  /** Sends until nothing is pending. Gives whether the collection has to be pulled from the start. */
  async push(): Promise<boolean> {
    let [resets, repeats, lastBatch] = [0, 0, '']
    for (let isFirst = true; this.direction !== 'pull'; isFirst = false) {
      const [progress, mutations] = await this.#step(
        async () => [await progressOf(this.target), await nextMutations(this.target, isFirst)] as const,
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
    const { transport, signal } = this.#link
    const ask = ({ seen, cursor }: Pick<Progress, 'seen' | 'cursor'>) => {
      const asked = transport.pull({ seen, collection: this.target.name, cursor, limit: MAX_PAGE }, signal)
      // It may be asked ahead and never needed.
      asked.catch(() => {})
      return asked
    }
    let [resets, more] = [0, true]
    let ahead: ReturnType<typeof ask> | undefined
    let progress = await this.#progress()
    // What was pushed before any pull may have been removed and purged since, which no cursor would show.
    if (progress.cursor === null && progress.seen !== null && !progress.sweep) {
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
      if (!more && changes.length === 0 && !before.sweep && before.cursor !== null) break
      // The next page travels while this one is stored.
      if (more) ahead = ask({ cursor, seen: latest(before.seen, reply.head) })
      const stored = await this.#ifStill(before, async (now, incoming) => {
        if (now.cursor !== before.cursor) return undefined
        const pulled = await incoming.receive(changes)
        const after = { ...now, cursor, seen: latest(now.seen, reply.head) }
        await saveProgress(this.target, after)
        return { pulled, after }
      })
      this.#link.report({ pulled: stored?.pulled })
      if (!stored) [ahead, more] = [undefined, true]
      progress = stored?.after ?? (await this.#progress())
    }
    if (progress.sweep) await this.#sweep(progress)
  }

  /** Only a change to the collection, or a new start with another declaration, can make room for a held document. */
  async retryHeld(): Promise<void> {
    if (!this.#hasChanged) return
    this.#hasChanged = false
    for (let after: number | undefined = 0; after !== undefined; ) {
      const from: number = after
      after = await this.#step(async () => retryHeld(this.target, (await progressOf(this.target)).pass, from))
    }
  }

  /** A pull would show that the server has been restored. Without one, the server has to be asked. */
  async #checkHistory(): Promise<void> {
    const { transport, signal } = this.#link
    const before = await this.#progress()
    if (before.seen === null) return
    const { known } = checkVerify(await transport.verify({ versions: [before.seen] }, signal), 1)
    if (!known[0]) await this.#reset('restored', before, 1)
  }

  #step<T>(work: () => Promise<T>): Promise<T> {
    if (this.#link.signal.aborted) return Promise.reject(stopped())
    return this.target.queue.write(work)
  }

  #progress(): Promise<Progress> {
    return this.target.queue.read(() => progressOf(this.target))
  }

  /** Runs a step unless the collection has been started over since `before`. */
  #ifStill<T>(before: Progress, work: (now: Progress, incoming: Incoming) => Promise<T>): Promise<T | undefined> {
    return this.#step(async () => {
      const now = await progressOf(this.target)
      return now.pass === before.pass ? work(now, new Incoming(this.target, now.pass, this.#link.resolve)) : undefined
    })
  }

  /** Gives `false` when the server has been restored. */
  async #send(progress: Progress, mutations: Mutation[]): Promise<boolean> {
    const { transport, clientId, signal } = this.#link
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
      const { seen, done } = await settle(this.target, incoming, now.pass, mutations, outcomes)
      await saveProgress(this.target, { ...now, seen: latest(now.seen, seen) })
      return done
    })
    this.#link.report({ pushed })
    return true
  }

  async #reset(reason: 'restored' | 'expired', before: Progress, count: number): Promise<void> {
    if (count > MAX_RESETS)
      throw new HaversackError('SYNC_FAILED', 'The sync server asks to start over again and again.')
    if (reason === 'expired') return this.#ifStill(before, (now) => startOver(this.target, now, now.seen))
    const { transport, signal } = this.#link
    const canPush = await this.#canPush()
    let head: string | null | undefined
    for (let after: string | undefined = ''; after !== undefined; ) {
      const from: string = after
      const held = await this.target.queue.read(() => versionsAfter(this.target, from))
      const reply = checkVerify(
        await transport.verify({ versions: held.map(([, version]) => version) }, signal),
        held.length,
      )
      // The first, so that a second restore during these requests is noticed too.
      if (head === undefined) head = reply.head
      await this.#ifStill(before, () =>
        markLost(
          this.target,
          held.filter((_, index) => !reply.known[index]),
          canPush,
        ),
      )
      after = held.at(-1)?.[0]
    }
    await this.#ifStill(before, async (now) => {
      await dropUnapplied(this.target)
      await startOver(this.target, now, head ?? null)
    })
  }

  async #canPush(): Promise<boolean> {
    const { transport, clientId, signal } = this.#link
    if (this.direction === 'pull') return false
    return transport.push({ clientId, seen: null, mutations: [] }, signal).then(
      () => true,
      (error) => (hasCode(error, 'FORBIDDEN') ? false : Promise.reject(error)),
    )
  }

  async #sweep(progress: Progress): Promise<void> {
    for (let after: string | undefined = ''; after !== undefined; ) {
      const from: string = after
      after = await this.#ifStill(progress, async (now, incoming) => {
        const last = await sweep(this.target, incoming, now.pass, from)
        if (last === undefined) await saveProgress(this.target, { ...now, sweep: 0 })
        return last
      })
    }
  }
}

export function stopped(): HaversackError {
  return new HaversackError('SYNC_STOPPED', 'Sync has been stopped. Call startSync again.')
}
