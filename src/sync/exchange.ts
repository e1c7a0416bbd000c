import type { Clock } from '../clock.ts'
import { type HaversackError, hasCode } from '../errors.ts'
import { pushInOrder } from './ordered-push.ts'
import { type Replica, StalledPull } from './replica.ts'

/** While large documents are sent, new edits get their turn between two of them at this interval. */
const SMALL_EDITS_INTERVAL = 5000

export interface Round {
  readonly replicas: readonly Replica[]
  /** Loses each name once that collection has been pulled. */
  readonly toPull: Set<string>
  readonly clock: Clock
  countPending(): Promise<number>
}

/**
 * Pulls, and pushes until nothing is pending. A refused pull holds up no other, nor the push. A push that fails
 * holds back the later changes. Gives the refusal to report, if any.
 */
export async function exchange({ replicas, toPull, clock, countPending }: Round): Promise<HaversackError | undefined> {
  const refusals: HaversackError[] = []
  const unlessRefused = (work: Promise<unknown>) =>
    work.then(
      () => undefined,
      (error) => {
        if (!(error instanceof StalledPull || hasCode(error, 'FORBIDDEN', 'SYNC_FAILED', 'LIMIT_EXCEEDED'))) throw error
        refusals.push(error)
        return error
      },
    )
  const pull = (replica: Replica) => {
    toPull.add(replica.collection.name)
    return replica.pull().then(() => toPull.delete(replica.collection.name))
  }
  const pushAlone = (replica: Replica, id: string) =>
    unlessRefused(replica.pushAlone(id).then((mustPull) => mustPull && pull(replica)))
  const push = () =>
    unlessRefused(
      pushInOrder(replicas).then(async (mustPull) => {
        for (const replica of mustPull) await pull(replica)
      }),
    )

  // Merging what was pulled can leave more to push.
  do {
    for (const replica of replicas) {
      // Pulling first lets a local change merge with all that the server has, not with its one document alone.
      if (toPull.has(replica.collection.name)) await unlessRefused(pull(replica))
    }
    await push()
    let smallEditsAt = clock.monotonic()
    for (const replica of replicas) {
      for (const id of [...replica.setAside.ids]) {
        const refusal = await pushAlone(replica, id)
        // Any other refusal would meet the next document too.
        if (refusal && refusal.code !== 'LIMIT_EXCEEDED') break
        if (clock.monotonic() - smallEditsAt < SMALL_EDITS_INTERVAL) continue
        await push()
        smallEditsAt = clock.monotonic()
      }
    }
  } while ((await countPending()) > 0 && refusals.length === 0)
  // That is the one which is soon tried again.
  return refusals.find(({ code }) => code === 'SYNC_FAILED' || code === 'OFFLINE') ?? refusals[0]
}
