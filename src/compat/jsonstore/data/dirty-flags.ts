// JSONStore's `_operation` and `_dirty`, as they follow from the change log.

import type { RowState } from '../../../store/internal/numbered.ts'
import type { Operation } from '../types/documents.ts'

export const OPERATIONS = { insert: 'add', update: 'replace', remove: 'remove' } as const

export function pendingOperation({ pending }: RowState): Operation | undefined {
  return pending === null || pending === 'cancelled' ? undefined : OPERATIONS[pending]
}

/** A clean document keeps the name of the last operation in its note. */
export function operationOf(state: RowState): string {
  return pendingOperation(state) ?? state.label ?? (state.tracked ? '' : 'store')
}

/**
 * The time in milliseconds, with the revision where a fraction would be, so that `markClean` knows which change it is
 * handed. An insert has no note: its time is the start of its UUIDv7.
 */
export function dirtyStamp({ id, time, revision }: Pick<RowState, 'id' | 'time' | 'revision'>): string {
  return `${time ?? (Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16) || 1)}.${revision}`
}

export const isDirtyStamp = (value: unknown): value is string => typeof value === 'string' && /^\d+\.\d+$/.test(value)
