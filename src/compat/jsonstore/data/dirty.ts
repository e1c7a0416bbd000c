import { isRecord } from '../../../arguments.ts'
import type { Row } from '../../../query/document.ts'
import { jsonEqual } from '../../../query/json.ts'
import type { Reader, RowState } from '../../../store/internal/numbered.ts'
import { CodedError } from '../errors.ts'
import { convertsToInteger, isListOf, numberOf, type UnknownRecord } from '../type-guards.ts'
import type { DirtyDocument } from '../types/documents.ts'
import type { OpenCollection } from './collection.ts'
import { dirtyStamp, isDirtyStamp, OPERATIONS, pendingOperation } from './dirty-flags.ts'
import { type Content, contentOf, rowOf, type StoredRecord } from './records.ts'

export async function listDirty(open: OpenCollection): Promise<DirtyDocument[]> {
  return (await open.numbered.listChanges()).map((change) => ({
    _id: change.number,
    json: (change.doc as StoredRecord).json ?? {},
    _operation: OPERATIONS[change.operation],
    _dirty: dirtyStamp(change),
  }))
}

export async function isDirty(reader: Reader, number: number): Promise<0 | 1> {
  const state = (await reader.states([number])).get(number)
  return state && pendingOperation(state) ? 1 : 0
}

/** What the app says has reached its server. */
export interface PushedChange {
  readonly number: number
  readonly stamp: string | undefined
  readonly operation: unknown
  readonly content: Content | undefined
}

export function parsePushedChanges(input: unknown): PushedChange[] {
  const isPushedChange = (item: unknown): item is UnknownRecord =>
    isRecord(item) &&
    convertsToInteger(item._id) &&
    (isRecord(item.json) || typeof item._operation === 'string' || typeof item._dirty === 'string')
  if (!isListOf(input, isPushedChange)) throw new CodedError('BAD_PARAMETER_EXPECTED_ARRAY_OF_CLEAN_DOCUMENTS')
  return input.map((item) => ({
    number: numberOf(item),
    stamp: isDirtyStamp(item._dirty) ? item._dirty : undefined,
    operation: item._operation,
    content: isRecord(item.json) ? contentOf(item.json) : undefined,
  }))
}

/** Whether what was pushed is the change that is pending now. Without `_dirty`, the rest has to tell. */
function isCurrent({ stamp, operation, content }: PushedChange, state: RowState): boolean {
  if (state.pending === 'cancelled') return false
  if (stamp !== undefined) return stamp === dirtyStamp(state)
  if (operation !== undefined && operation !== pendingOperation(state)) return false
  return content === undefined || jsonEqual(content.json, state.member)
}

/** Gives the number of documents that are now clean. One that has changed since it was pushed stays dirty. */
export function markClean({ numbered, definition }: OpenCollection, changes: readonly PushedChange[]): Promise<number> {
  return numbered.edit(async (edit) => {
    const numbers = changes.map(({ number }) => number)
    const needsJson = changes.some(({ stamp, content }) => stamp === undefined && content)
    const states = await edit.states(numbers, needsJson ? 'json' : undefined)
    const cleaned = new Set<RowState>()
    const editedInserts: Row[] = []
    for (const pushed of changes) {
      const state = states.get(pushed.number)
      if (!state) continue
      if (state.pending === null || isCurrent(pushed, state)) cleaned.add(state)
      else if (pushed.operation === 'add') {
        editedInserts.push(rowOf(definition, state.id, pushed.content ?? contentOf({}), {}))
      }
    }
    const live = [...cleaned].filter((state) => state.exists)
    const tombstones = [...cleaned].filter((state) => !state.exists)
    edit.acknowledgeEarlierInserts(editedInserts)
    edit.forgetChanges([...cleaned])
    edit.writeNotes(live, null, '')
    edit.deleteNotes(tombstones)
    return cleaned.size
  })
}
