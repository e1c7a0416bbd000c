import type { FilterNode } from '../../../query/filter.ts'
import { type Json, own } from '../../../query/json.ts'
import { fromStoredText } from '../../../query/stored-text.ts'
import type { NumberedText, Reader, RowState } from '../../../store/internal/numbered.ts'
import type { FindOptions } from '../query/options.ts'
import { dirtyStamp, operationOf, pendingOperation } from './dirty-flags.ts'
import { jsonIn, type StoredRecord } from './records.ts'

export const VALUE_SEPARATOR = '-@-'

export const documentsOf = (rows: readonly NumberedText[]) => rows.map(([_id, text]) => ({ _id, json: jsonIn(text) }))

function shownValue(field: string, number: number, record: StoredRecord, state?: RowState): Json | undefined {
  if (field === '_id') return number
  if (field === 'json') return record.json
  if (field === '_deleted') return '0'
  if (field === '_operation') return state && operationOf(state)
  if (field === '_dirty') return state && pendingOperation(state) ? dirtyStamp(state) : '0'
  const value = own(record.keys ?? {}, field)
  return value === undefined ? undefined : [value].flat().join(VALUE_SEPARATOR)
}

/** With a `filter`, gives flat rows of its fields, without repeats. */
export async function find(reader: Reader, queries: readonly FilterNode[], options: FindOptions) {
  const { filter } = options
  const rows = await reader.find(queries, options)
  if (!filter) return documentsOf(rows)
  const needsStates = filter.includes('_dirty') || filter.includes('_operation')
  const states = needsStates ? await reader.states(rows.map(([number]) => number)) : undefined
  const flat = rows.map(([number, text]) => {
    const record = fromStoredText<StoredRecord>(text)
    const entries = filter.map((field) => [field, shownValue(field, number, record, states?.get(number))])
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  })
  return filter.includes('_id') ? flat : [...new Map(flat.map((row) => [JSON.stringify(row), row])).values()]
}
