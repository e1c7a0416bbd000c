import type { FilterNode } from '../../../query/filter.ts'
import { type Json, own } from '../../../query/json.ts'
import { fromStoredText } from '../../../query/stored-text.ts'
import type { NumberedText, RowState } from '../../../store/internal/numbered.ts'
import type { FindOptions } from '../query/options.ts'
import type { OpenCollection } from './collection.ts'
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
export async function find({ numbered }: OpenCollection, queries: readonly FilterNode[], options: FindOptions) {
  const { filter } = options
  const needsStates = filter?.some((field) => field === '_dirty' || field === '_operation') === true
  const { rows, states } = await numbered.find(queries, options, needsStates)
  if (!filter) return documentsOf(rows)
  const flat = rows.map(([number, text]) => {
    const record = fromStoredText<StoredRecord>(text)
    const entries = filter.map((field) => [field, shownValue(field, number, record, states?.get(number))])
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  })
  return filter.includes('_id') ? flat : [...new Map(flat.map((row) => [JSON.stringify(row), row])).values()]
}
