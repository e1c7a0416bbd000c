import type { Clock } from '../clock.ts'
import { type HaversackError, hasCode } from '../errors.ts'
import { pushInOrder } from './ordered-push.ts'
import { MAX_OTHERS } from './protocol.ts'
import { type Others, type Replica, StalledPull } from './replica.ts'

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
  const pull = (replica: Replica, others?: Others) => {
    toPull.add(replica.collection.name)
    return replica.pull(others).then(() => toPull.delete(replica.collection.name))
  }
  const pushAlone = (replica: Replica, id: string) =>
    unlessRefused(replica.pushAlone(id).then((mustPull) => mustPull && pull(replica)))
  const push = () =>
    unlessRefused(
      pushInOrder(replicas).then(async (mustPull) => {
        for (const replica of mustPull) await pull(replica)
      }),
    )

  const isDue = ({ collection }: Replica) => toPull.has(collection.name)
  const asked = new Set<Replica>()
  /** The first pull asks about the other collections that are due. A server of the first release names none. */
  const othersThan = async (replica: Replica): Promise<Others | undefined> => {
    asked.add(replica)
    const due = replicas.filter((other) => isDue(other) && !asked.has(other)).slice(0, MAX_OTHERS)
    if (due.length === 0 || replica.direction === 'push') return undefined
    const found = await replica.collection.store.read(async () => {
      const positions = []
      for (const other of due) positions.push(await other.position())
      return positions.flatMap((position) => position ?? [])
    })
    const answered = (unchanged: readonly unknown[]) => {
      for (const other of due) asked.add(other)
      for (const { collection } of found) if (unchanged.includes(collection)) toPull.delete(collection)
    }
    return { positions: found, answered }
  }
  // Those that are only pushed go last, since the pull of another can answer for them.
  const pullers = [...replicas].sort((a, b) => Number(a.direction === 'push') - Number(b.direction === 'push'))

  // Merging what was pulled can leave more to push.
  do {
    for (const replica of pullers) {
      // Pulling first lets a local change merge with all that the server has, not with its one document alone.
      if (isDue(replica)) await unlessRefused(pull(replica, await othersThan(replica)))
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
