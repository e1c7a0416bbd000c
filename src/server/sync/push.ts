import { hasCode } from '../../errors.ts'
import { copyDocument, toRow } from '../../query/document.ts'
import type { JsonDocument, JsonObject } from '../../query/json.ts'
import { withId, withoutId } from '../../sync/bodies.ts'
import type { Mutation, PushOutcome, PushReply, PushRequest, ServerDocument } from '../../sync/protocol.ts'
import type { Query } from '../storage/database.ts'
import type { Committer, Decision, Write } from './commit.ts'
import type { Caller, SyncHooks } from './hooks.ts'
import { documentsAt } from './records.ts'

export interface Pusher {
  readonly query: Query
  readonly committer: Committer
  readonly hooks: SyncHooks
}

const rejection = (reason: string): Decision => ({ status: 'rejected', reason })

/** A body as it is stored. It throws for one that no device could store. */
export function bodyText(id: string, body: JsonObject | null): string {
  if (body === null) return 'null'
  const { document } = toRow(copyDocument(withId(id, body)) as JsonDocument)
  return JSON.stringify(withoutId(document))
}

/** Asks `authorize` once for each collection and action. */
export function permissions(hooks: SyncHooks, caller: Caller) {
  const answers = new Map<string, Promise<boolean>>()
  return (action: 'read' | 'write', collection: string): Promise<boolean> => {
    const ask = async () => !hooks.authorize || (await hooks.authorize({ ...caller, collection, action })) === true
    const answer = answers.get(action + collection) ?? ask()
    answers.set(action + collection, answer)
    return answer
  }
}

/** The hooks run before the space is locked, so a slow one holds up nobody else. */
export async function push(
  { query, committer, hooks }: Pusher,
  caller: Caller,
  { seen, mutations }: PushRequest,
): Promise<PushReply> {
  const may = permissions(hooks, caller)
  const previous = hooks.validate ? await documentsAt(query, caller.space, mutations) : []

  const applyHooks = async (mutation: Mutation, before: ServerDocument | undefined): Promise<Decision | undefined> => {
    const { collection, id, baseVersion, body } = mutation
    if (!(await may('write', collection))) return rejection('You may not write this collection.')
    if (!before) return undefined
    // Decided now, or the write could be applied later to a document that the hook has not seen.
    if (baseVersion === null ? before.body !== null : baseVersion !== before.version) return { status: 'conflict' }
    const verdict = await hooks.validate?.({
      ...caller,
      collection,
      id,
      doc: withId(id, body),
      previous: withId(id, before.body),
    })
    if (verdict === undefined || verdict === true) return undefined
    return rejection(typeof verdict === 'string' && verdict ? verdict : 'The server refused the change.')
  }

  const writes: Write[] = []
  for (const [index, mutation] of mutations.entries()) {
    let body: string
    try {
      body = bodyText(mutation.id, mutation.body)
    } catch (error) {
      if (!hasCode(error, 'INVALID_DOCUMENT', 'LIMIT_EXCEEDED')) throw error
      writes.push({ ...mutation, body: 'null', refusal: rejection(error.message) })
      continue
    }
    writes.push({ ...mutation, body, refusal: await applyHooks(mutation, previous[index]) })
  }
  const decisions = await committer.commit(caller.space, seen, writes)
  if (!decisions) return { reset: 'restored' }

  const unapplied = mutations.filter((_, index) => decisions[index]?.status !== 'applied')
  const currents = await documentsAt(query, caller.space, unapplied)
  const outcomes: PushOutcome[] = []
  for (const [index, decision] of decisions.entries()) {
    if (decision.status === 'applied') {
      outcomes.push(decision)
      continue
    }
    const current = currents.shift() as ServerDocument
    // A write-only device needs to learn that a restored server has no such document.
    const revealsNothing = decision.status === 'conflict' && current.body === null
    if (revealsNothing || (await may('read', (mutations[index] as Mutation).collection)))
      outcomes.push({ ...decision, current })
    else
      outcomes.push(
        decision.status === 'rejected'
          ? decision
          : { status: 'rejected', reason: 'The document has changed, and you may not read it.' },
      )
  }
  return { outcomes }
}
