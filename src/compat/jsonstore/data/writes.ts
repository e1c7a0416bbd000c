import type { FilterNode } from '../../../query/filter.ts'
import type { JsonObject } from '../../../query/json.ts'
import type { Edit, RowState } from '../../../store/internal/numbered.ts'
import { rewindSync } from '../../../sync/local/reset.ts'
import { CodedError } from '../errors.ts'
import type { OpenCollection } from './collection.ts'
import { operationOf } from './dirty-flags.ts'
import { additionalIn, type Content, rowOf } from './records.ts'

export function newRows({ definition, internal }: OpenCollection, contents: Content[], additional: JsonObject) {
  return contents.map((content) => rowOf(definition, internal.store.newId(), content, additional))
}

export async function add(open: OpenCollection, contents: Content[], additional: JsonObject, dirty: boolean) {
  await open.numbered.insert(newRows(open, contents, additional), dirty)
  return contents.length
}

/** The states must have been read with their `keys`. */
export function overwrite(open: OpenCollection, edit: Edit, contents: Map<RowState, Content>, dirty: boolean): void {
  const states = [...contents.keys()]
  const added = states.filter((state) => operationOf(state) === 'add')
  const rows = Array.from(contents, ([{ id, member }, content]) =>
    rowOf(open.definition, id, content, additionalIn(open.definition, member)),
  )
  // Also when the document stays dirty: its change is logged anew, and so moves to the end of the list.
  edit.forgetChanges(states)
  edit.write('update', rows, dirty)
  if (dirty) {
    edit.logAsInserts(added)
    edit.writeNotes(states, open.internal.store.clock.now(), null)
  } else {
    edit.writeNotes(states, null, 'replace')
    edit.writeNotes(added, null, 'add')
  }
}

export interface Replacement {
  readonly number: number
  readonly content: Content
  /** What the app passed. */
  readonly given: unknown
}

export function replace(open: OpenCollection, documents: readonly Replacement[], dirty: boolean): Promise<number> {
  return open.numbered.edit(async (edit) => {
    const numbers = documents.map(({ number }) => number)
    const states = await edit.states(numbers, 'keys')
    const missing = documents.filter(({ number }) => !states.get(number)?.exists).map(({ given }) => given)
    if (missing.length > 0) throw new CodedError('OPERATION_FAILED_ON_SPECIFIC_DOCUMENT', { doc: missing })
    const contents = new Map(documents.map(({ number, content }) => [states.get(number) as RowState, content]))
    overwrite(open, edit, contents, dirty)
    return documents.length
  })
}

/** A removal is logged unless nobody can know of the document. An add that was listed may be on its way. */
function needsLogging(state: RowState): boolean {
  return operationOf(state) !== 'add' || (state.pending === 'insert' && state.listed)
}

export function remove({ numbered, internal }: OpenCollection, filters: readonly FilterNode[], dirty: boolean) {
  return numbered.edit(async (edit) => {
    const numbers = new Set((await edit.matchingNumbers(filters)).flat())
    const states = [...(await edit.states([...numbers])).values()]
    const logged = states.filter((state) => dirty && needsLogging(state))
    const erased = states.filter((state) => !dirty || !needsLogging(state))
    edit.writeNotes(logged, internal.store.clock.now(), null)
    edit.remove(logged, true)
    edit.deleteNotes(erased)
    edit.remove(erased, false)
    return states.length
  })
}

export function clear({ numbered, internal }: OpenCollection): Promise<number> {
  return numbered.edit(async (edit) => {
    edit.statements.push(...(await rewindSync(internal)))
    edit.clear()
    return 0
  })
}
