// Sends the changes of several collections in the order of their commits, so that a line never overtakes its order.

import { hasCode } from '../errors.ts'
import { type Batch, nextBatch } from './local/batches.ts'
import { type Progress, progressOf } from './local/tables.ts'
import { latest, type Mutation } from './protocol.ts'
import { MAX_REPEATS, type Replica, type ReplicaContext, stalemate, stopped } from './replica.ts'
import { checkPush } from './replies.ts'

const FIRST_BATCH = 20
const BATCH = 500

/** Sends until nothing is pending but what is set aside. Gives the replicas that have to be pulled from the start. */
export async function pushInOrder(all: readonly Replica[]): Promise<Set<Replica>> {
  const replicas = all.filter(({ direction }) => direction !== 'pull')
  const resets = new Map<Replica, number>()
  const [first] = replicas
  if (!first) return new Set()
  const { context } = first
  const ownerOf = (name: string) => replicas.find(({ collection }) => collection.name === name) as Replica
  let [repeats, lastBatch, mayMix] = [0, '', true]

  for (let count = FIRST_BATCH; ; count = BATCH) {
    if (context.signal.aborted) throw stopped()
    const [batch, progress] = await first.collection.store.write(async () => {
      if (replicas.length > 1) for (const replica of replicas) await replica.restoreInsertOrder()
      const sources = replicas.map(({ collection, setAside }) => ({ collection, except: [...setAside.ids] }))
      const budget = { count, bytes: context.pushSize.current, mixed: mayMix && context.server.keepsOrder }
      const next = await nextBatch(sources, budget)
      const states = new Map<Replica, Progress>()
      for (const name of new Set(next.mutations.map(({ collection }) => collection)))
        states.set(ownerOf(name), await progressOf(ownerOf(name).collection))
      return [next, states] as const
    })
    const { mutations, bytes, large } = batch
    for (const { collection, id } of large) ownerOf(collection).setAside.ids.add(id)
    const [entry] = progress
    if (!entry && large.length > 0) continue
    if (!entry) return new Set(resets.keys())

    const text = JSON.stringify(mutations.map(({ collection, id, baseVersion }) => [collection, id, baseVersion]))
    repeats = text === lastBatch ? repeats + 1 : 0
    lastBatch = text
    if (repeats > MAX_REPEATS) throw stalemate()
    const [replica, before] = entry
    if (progress.size > 1) mayMix = await sendMixed(context, progress, batch)
    else if (!(await replica.send(before, mutations, bytes))) {
      resets.set(replica, (resets.get(replica) ?? 0) + 1)
      await replica.reset('restored', before, resets.get(replica) as number)
    }
  }
}

/** Gives `false` when the collections must go one at a time, to find which is too large or has lost its history. */
async function sendMixed(context: ReplicaContext, progress: Map<Replica, Progress>, { mutations, bytes }: Batch) {
  const { transport, clientId, signal, pushSize, server } = context
  const verify = [...new Set([...progress.values()].flatMap(({ seen }) => seen ?? []))]
  const request = { clientId, seen: latest(...verify), mutations, ordered: true, verify }
  const reply = await pushSize
    .measure(bytes, async () => checkPush(await transport.push(request, signal), mutations))
    .catch((error) => (hasCode(error, 'LIMIT_EXCEEDED') ? undefined : Promise.reject(error)))
  if (!reply || 'reset' in reply) return false
  server.keepsOrder = reply.ordered === true
  // `written` holds the numbers of every collection, which a restored server gives out again. So each must notice that.
  const head = latest(...reply.outcomes.map((outcome) => (outcome.status === 'applied' ? outcome.version : null)))
  for (const [replica, before] of progress) {
    const isOwn = (_: unknown, index: number) => (mutations[index] as Mutation).collection === replica.collection.name
    await replica.settle(before, mutations.filter(isOwn), { ...reply, outcomes: reply.outcomes.filter(isOwn) }, head)
  }
  return true
}
