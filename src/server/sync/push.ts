import { HTTPException } from 'hono/http-exception'
import { joinRanges } from '../../sync/protocol.ts'
import type { Query } from '../storage/database.ts'
import { documentOf } from './bodies.ts'
import type { Committer, Write } from './commit.ts'
import { areKnown } from './history.ts'
import type { Caller, SyncHooks } from './hooks.ts'
import { timeSlices } from './json-text.ts'
import type { Decision } from './outcomes.ts'
import { type DocumentRow, documentText, eachRow, stored } from './records.ts'
import type { ParsedMutation, ParsedPush } from './requests.ts'

export interface Pusher {
  readonly query: Query
  readonly committer: Committer
  readonly hooks: SyncHooks
}

/** Characters of the documents in one answer. A single document may be longer. */
const ANSWER_TEXT = 8_000_000
const MAX_REASON = 1000
const RESTORED = JSON.stringify({ reset: 'restored' })

const rejection = (reason: string): Decision => ({ status: 'rejected', reason: reason.slice(0, MAX_REASON) })

type May = ReturnType<typeof permissions>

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

/** Gives the reply as JSON. */
export async function push(pusher: Pusher, caller: Caller, request: ParsedPush): Promise<string> {
  const { query, committer, hooks } = pusher
  const { seen, mutations, ordered, verify } = request
  const may = permissions(hooks, caller)
  if (verify.length > 0 && (await areKnown(query, caller.space, verify)).includes(false)) return RESTORED
  const decisions: Decision[] = []
  // A hook that looks for a line's order must find it, so each collection waits for the commit of the one before.
  for (const run of ordered && hooks.validate ? runsOf(mutations) : [mutations]) {
    const made = await committer.commit(caller.space, seen, await checkedWrites(pusher, caller, may, run))
    if (!made) return RESTORED
    decisions.push(...made)
  }
  const decided = mutations.map((mutation, index) => ({ ...mutation, index, decision: decisions[index] as Decision }))
  const numbers = decisions.flatMap((each) => (each.status === 'applied' ? Number.parseInt(each.version, 16) : []))
  const more = `,"ordered":true,"written":${JSON.stringify(joinRanges(numbers.map((seq) => [seq, seq])))}`
  return `{"outcomes":[${await outcomesOf(pusher, caller.space, may, decided)}]${ordered ? more : ''}}`
}

/** Cuts wherever the collection changes. */
function runsOf(mutations: readonly ParsedMutation[]): ParsedMutation[][] {
  const runs: ParsedMutation[][] = [[]]
  for (const [index, mutation] of mutations.entries()) {
    if (index > 0 && mutation.collection !== mutations[index - 1]?.collection) runs.push([])
    runs.at(-1)?.push(mutation)
  }
  return runs
}

/** The hooks run before the space is locked, so a slow one holds up nobody else. */
async function checkedWrites(
  { query, hooks }: Pusher,
  caller: Caller,
  may: May,
  mutations: readonly ParsedMutation[],
): Promise<Write[]> {
  const refusals = new Map<ParsedMutation, Decision | undefined>()
  for (const mutation of mutations) {
    if (mutation.fault) refusals.set(mutation, rejection(mutation.fault))
    else if (!(await may('write', mutation.collection)))
      refusals.set(mutation, rejection('You may not write this collection.'))
  }
  if (hooks.validate) {
    const pause = timeSlices()
    const allowed = mutations.filter((mutation) => !refusals.has(mutation))
    for await (const [mutation, before] of eachRow(query, caller.space, allowed)) {
      refusals.set(mutation, await validate(hooks, caller, mutation, before))
      await pause()
    }
  }
  return mutations.map((mutation) => ({ ...mutation, refusal: refusals.get(mutation) }))
}

async function validate(
  hooks: SyncHooks,
  caller: Caller,
  { collection, id, baseVersion, body }: ParsedMutation,
  before: DocumentRow | undefined,
): Promise<Decision | undefined> {
  const previous = before?.body ?? 'null'
  // Decided now, or the write could be applied later to a document that the hook has not seen.
  if (baseVersion === null ? previous !== 'null' : baseVersion !== before?.version) return { status: 'conflict' }
  const documents = { doc: documentOf(id, body), previous: documentOf(id, previous) }
  const verdict = await hooks.validate?.({ ...caller, collection, id, ...documents })
  if (verdict === undefined || verdict === true) return undefined
  return rejection(typeof verdict === 'string' && verdict ? verdict : 'The server refused the change.')
}

/** Each outcome as JSON, with the current document where the client needs it, may read it, and there is room. */
async function outcomesOf(
  { query, committer }: Pusher,
  space: string,
  may: May,
  decided: (ParsedMutation & { index: number; decision: Decision })[],
): Promise<string[]> {
  const outcomes = decided.map(({ decision }) => JSON.stringify(decision))
  const unapplied = decided.filter(({ decision }) => decision.status !== 'applied')
  const leftOut: typeof decided = []
  let length = 0
  for await (const [mutation, row] of eachRow(query, space, unapplied)) {
    const { collection, id, index, decision } = mutation
    const isConflict = decision.status === 'conflict'
    const size = row && row.body !== 'null' ? row.body.length : 0
    // A write-only device needs to learn that a restored server has no such document.
    const revealsNothing = isConflict && size === 0
    if (!revealsNothing && !(await may('read', collection))) {
      if (isConflict) outcomes[index] = JSON.stringify(rejection('The document has changed, and you may not read it.'))
    } else if (size === 0 || length === 0 || length + size <= ANSWER_TEXT) {
      length += size
      const current = row ? documentText(row) : `{"id":${stored(id)},"version":null,"body":null}`
      outcomes[index] = `${outcomes[index]?.slice(0, -1)},"current":${current}}`
    } else if (!isConflict && (await may('write', collection))) {
      if (row?.version === mutation.baseVersion) leftOut.push(mutation)
    } else {
      // The outcomes are stored, so the smaller batches that follow are answered from them.
      throw new HTTPException(413, { message: 'The answer would be too long. Send fewer mutations at a time.' })
    }
  }
  // A client undoes a rejected change with the server's document, and a pull brings that only under a new version.
  for await (const [{ collection, id, baseVersion }, row] of eachRow(query, space, leftOut)) {
    if (row?.version === baseVersion)
      await committer.commit(space, null, [{ collection, id, baseVersion, body: row.body }])
  }
  return outcomes
}
