import type { FilterNode } from '../../../query/filter.ts'
import type { JsonObject } from '../../../query/json.ts'
import type { Statement } from '../../../sql/driver.ts'
import { internalStore } from '../../../store/internal/index.ts'
import {
  deleteNotes,
  forgetChanges,
  logAsInserts,
  overwrite,
  type RowState,
  readStates,
  writeNotes,
} from '../../../store/numbered/changes.ts'
import { matchingNumbers } from '../../../store/numbered/read.ts'
import { clearNumbered } from '../../../store/numbered/table.ts'
import { removeIds, writeRows } from '../../../store/write/writes.ts'
import { rewindSync } from '../../../sync/local/reset.ts'
import { Failure } from '../failure.ts'
import { editing, type OpenCollection, writing } from './collection.ts'
import { operationOf } from './marks.ts'
import { additionalIn, type Content, rowOf } from './records.ts'

/** Reads nothing first: SQLite gives out the numbers, so tabs cannot collide. */
export function insertion(open: OpenCollection, contents: readonly Content[], additional: JsonObject, dirty: boolean) {
  const { table, definition } = open
  const rows = contents.map((content) => rowOf(definition, table.newId(), content, additional))
  return writeRows(table, 'insert', rows, dirty)
}

export async function add(open: OpenCollection, contents: readonly Content[], additional: JsonObject, dirty: boolean) {
  await writing(open, insertion(open, contents, additional, dirty))
  return contents.length
}

/** The states that `replacement` needs. */
export function statesToReplace({ table }: OpenCollection, numbers: readonly number[]) {
  return readStates(table, numbers, 'keys')
}

export function replacement(open: OpenCollection, contents: ReadonlyMap<RowState, Content>, dirty: boolean) {
  const { table, definition } = open
  if (contents.size === 0) return []
  const states = [...contents.keys()]
  const added = states.filter((state) => operationOf(state) === 'add')
  const rows = Array.from(contents, ([{ id, excerpt }, content]) =>
    rowOf(definition, id, content, additionalIn(definition, excerpt)),
  )
  const marks: Statement[] = dirty
    ? [...logAsInserts(table, added), ...writeNotes(table, states, Date.now(), null)]
    : [...writeNotes(table, states, null, 'replace'), ...writeNotes(table, added, null, 'add')]
  // Also when the document stays dirty: its change is logged anew, and so moves to the end of the list.
  return [...forgetChanges(table, states), ...overwrite(table, rows, dirty), ...marks]
}

export interface Replacement {
  readonly number: number
  readonly content: Content
  /** What the app passed. */
  readonly given: unknown
}

export function replace(open: OpenCollection, documents: readonly Replacement[], dirty: boolean): Promise<number> {
  return editing(open, async () => {
    const numbers = documents.map(({ number }) => number)
    const states = await statesToReplace(open, numbers)
    const missing = documents.filter(({ number }) => !states.get(number)?.exists).map(({ given }) => given)
    if (missing.length > 0) throw new Failure('OPERATION_FAILED_ON_SPECIFIC_DOCUMENT', { doc: missing })
    const contents = new Map(documents.map(({ number, content }) => [states.get(number) as RowState, content]))
    return { statements: replacement(open, contents, dirty), result: documents.length }
  })
}

/** A removal is logged unless nobody can know of the document. An add that was listed may be on its way. */
function needsLogging(state: RowState): boolean {
  return operationOf(state) !== 'add' || (state.pending === 'insert' && state.listed)
}

export function remove(open: OpenCollection, queries: readonly FilterNode[], dirty: boolean): Promise<number> {
  const { table } = open
  const removal = (states: RowState[], track: boolean) => {
    const ids = states.map(({ id }) => id)
    return ids.length === 0 ? [] : removeIds(table, ids, track).statements
  }
  return editing(open, async () => {
    const numbers = new Set((await matchingNumbers(table, queries)).flat())
    const states = [...(await readStates(table, [...numbers])).values()]
    const logged = states.filter((state) => dirty && needsLogging(state))
    const erased = states.filter((state) => !dirty || !needsLogging(state))
    return {
      statements: [
        ...writeNotes(table, logged, Date.now(), null),
        ...removal(logged, true),
        ...deleteNotes(table, erased),
        ...removal(erased, false),
      ],
      result: states.length,
    }
  })
}

export function clear(open: OpenCollection): Promise<0> {
  const { table } = open
  return editing<0>(open, async () => ({
    statements: [
      ...(await rewindSync(internalStore(table, table.queue).collection(table.name))),
      ...clearNumbered(table),
    ],
    result: 0,
  }))
}
