import { isRecord } from '../../../arguments.ts'
import type { Row } from '../../../query/document.ts'
import { jsonEqual } from '../../../query/json.ts'
import type { RowState } from '../../../store/internal/numbered.ts'
import { Failure } from '../failure.ts'
import { type Bag, convertsToInteger, isListOf, numberOf } from '../shapes.ts'
import type { DirtyDocument } from '../types/documents.ts'
import type { OpenCollection } from './collection.ts'
import { dirtyMark, isDirtyMark, OPERATIONS, pendingOperation } from './marks.ts'
import { type Content, contentOf, rowOf, type StoredRecord } from './records.ts'

export async function listDirty(open: OpenCollection): Promise<DirtyDocument[]> {
  return (await open.numbered.listChanges()).map((change) => ({
    _id: change.number,
    json: (change.doc as StoredRecord).json ?? {},
    _operation: OPERATIONS[change.operation],
    _dirty: dirtyMark(change),
  }))
}

export async function isDirty(open: OpenCollection, number: number): Promise<0 | 1> {
  const state = await open.numbered.stateOf(number)
  return state && pendingOperation(state) ? 1 : 0
}

/** What the app says has reached its server. */
export interface Delivery {
  readonly number: number
  readonly mark: string | undefined
  readonly operation: unknown
  readonly content: Content | undefined
}

export function parseDeliveries(input: unknown): Delivery[] {
  const isDelivery = (item: unknown): item is Bag =>
    isRecord(item) &&
    convertsToInteger(item._id) &&
    (isRecord(item.json) || typeof item._operation === 'string' || typeof item._dirty === 'string')
  if (!isListOf(input, isDelivery)) throw new Failure('BAD_PARAMETER_EXPECTED_ARRAY_OF_CLEAN_DOCUMENTS')
  return input.map((item) => ({
    number: numberOf(item),
    mark: isDirtyMark(item._dirty) ? item._dirty : undefined,
    operation: item._operation,
    content: isRecord(item.json) ? contentOf(item.json) : undefined,
  }))
}

/** Whether the delivery is of the change that is pending now. Without `_dirty`, the rest has to tell. */
function isCurrent({ mark, operation, content }: Delivery, state: RowState): boolean {
  if (state.pending === 'cancelled') return false
  if (mark !== undefined) return mark === dirtyMark(state)
  if (operation !== undefined && operation !== pendingOperation(state)) return false
  return content === undefined || jsonEqual(content.json, state.member)
}

/** Gives the number of documents that are now clean. One that has changed since its delivery stays dirty. */
export function markClean({ numbered, definition }: OpenCollection, deliveries: readonly Delivery[]): Promise<number> {
  return numbered.edit(async (edit) => {
    const numbers = deliveries.map(({ number }) => number)
    const needsJson = deliveries.some(({ mark, content }) => mark === undefined && content)
    const states = await edit.states(numbers, needsJson ? 'json' : undefined)
    const cleaned = new Set<RowState>()
    const overtaken: Row[] = []
    for (const delivery of deliveries) {
      const state = states.get(delivery.number)
      if (!state) continue
      if (state.pending === null || isCurrent(delivery, state)) cleaned.add(state)
      else if (delivery.operation === 'add') {
        overtaken.push(rowOf(definition, state.id, delivery.content ?? contentOf({}), {}))
      }
    }
    const live = [...cleaned].filter((state) => state.exists)
    const tombstones = [...cleaned].filter((state) => !state.exists)
    edit.acknowledgeEarlierInserts(overtaken)
    edit.forgetChanges([...cleaned])
    edit.writeNotes(live, null, '')
    edit.deleteNotes(tombstones)
    return cleaned.size
  })
}
