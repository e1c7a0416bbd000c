import { type Json, own } from '../../../query/json.ts'
import { type RowState, readStates } from '../../../store/numbered/changes.ts'
import type { Query } from '../query/clauses.ts'
import type { FindSettings } from '../query/options.ts'
import { type Found, selectRecords } from '../query/select.ts'
import { type OpenCollection, reading } from './collection.ts'
import { dirtyMark, operationOf, pendingOperation } from './marks.ts'

export const VALUE_SEPARATOR = '-@-'

function shownValue(field: string, [number, { keys, json }]: Found, state: RowState | undefined): Json | undefined {
  if (field === '_id') return number
  if (field === 'json') return json
  if (field === '_deleted') return '0'
  if (field === '_operation') return state && operationOf(state)
  if (field === '_dirty') return state && pendingOperation(state) ? dirtyMark(state) : '0'
  const value = own(keys ?? {}, field)
  return value === undefined ? undefined : [value].flat().join(VALUE_SEPARATOR)
}

/** Documents, or with `filter` flat rows without repeats. */
export function find(open: OpenCollection, queries: readonly Query[], settings: FindSettings): Promise<object[]> {
  const { filter } = settings
  return reading(open, async (table) => {
    const found = await selectRecords(table, open.definition, queries, settings)
    if (!filter) return found.map(([_id, { json }]) => ({ _id, json }))

    const needsStates = filter.includes('_dirty') || filter.includes('_operation')
    const numbers = found.map(([number]) => number)
    const states = needsStates ? await readStates(table, numbers) : undefined
    const rows = found.map((one) => {
      const entries = filter.map((field) => [field, shownValue(field, one, states?.get(one[0]))])
      return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
    })
    return filter.includes('_id') ? rows : [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()]
  })
}
