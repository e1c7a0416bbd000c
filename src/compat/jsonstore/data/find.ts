import type { FilterNode } from '../../../query/filter.ts'
import { type Json, own } from '../../../query/json.ts'
import { fromStoredText } from '../../../query/stored-text.ts'
import type { Table } from '../../../store/context.ts'
import { type RowState, readStates } from '../../../store/numbered/changes.ts'
import { findNumbered, getByNumber, type NumberedText } from '../../../store/numbered/read.ts'
import type { FindOptions } from '../query/options.ts'
import { type OpenCollection, reading } from './collection.ts'
import { dirtyMark, operationOf, pendingOperation } from './marks.ts'
import { jsonIn, type StoredRecord } from './records.ts'

export const VALUE_SEPARATOR = '-@-'

const documentsOf = (found: readonly NumberedText[]) => found.map(([_id, text]) => ({ _id, json: jsonIn(text) }))

function shownValue(field: string, number: number, record: StoredRecord, state?: RowState): Json | undefined {
  if (field === '_id') return number
  if (field === 'json') return record.json
  if (field === '_deleted') return '0'
  if (field === '_operation') return state && operationOf(state)
  if (field === '_dirty') return state && pendingOperation(state) ? dirtyMark(state) : '0'
  const value = own(record.keys ?? {}, field)
  return value === undefined ? undefined : [value].flat().join(VALUE_SEPARATOR)
}

/** Flat rows of the fields in a `filter`, without repeats. */
async function filtered(table: Table, found: readonly NumberedText[], filter: readonly string[]): Promise<object[]> {
  const needsStates = filter.includes('_dirty') || filter.includes('_operation')
  const numbers = found.map(([number]) => number)
  const states = needsStates ? await readStates(table, numbers) : undefined
  const rows = found.map(([number, text]) => {
    const record = fromStoredText<StoredRecord>(text)
    const entries = filter.map((field) => [field, shownValue(field, number, record, states?.get(number))])
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  })
  return filter.includes('_id') ? rows : [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()]
}

export function find(open: OpenCollection, queries: readonly FilterNode[], settings: FindOptions): Promise<object[]> {
  return reading(open, async (table) => {
    const found = await findNumbered(table, queries, settings)
    return settings.filter ? filtered(table, found, settings.filter) : documentsOf(found)
  })
}

export function findByNumber(open: OpenCollection, numbers: readonly number[]): Promise<object[]> {
  return reading(open, (table) => getByNumber(table, numbers).then(documentsOf))
}
