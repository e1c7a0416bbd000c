import type { Order, SortKey } from '../order.ts'
import { elementKeys, keyAt, MANY_KEYS, NULL_KEY } from './key.ts'
import { columnOf, type Layout } from './layout.ts'

/** One term of an ORDER BY. */
export interface Term {
  readonly key: string
  readonly descending: boolean
}

function sortKey({ path, descending }: SortKey, layout: Layout): string {
  const column = columnOf(path)
  const indexed = layout.columns.get(column)
  if (indexed && !indexed.hasArrays) return column
  const first = `(SELECT ${descending ? 'max' : 'min'}(k) FROM ${elementKeys('doc', path)})`
  return `coalesce(nullif(${indexed ? column : keyAt('doc', path)},${MANY_KEYS}),${first},${NULL_KEY})`
}

/** The sort keys, then the id. */
export function termsOf(order: Order, layout: Layout, walksIndex: boolean): Term[] {
  const terms = order.keys.map((key) => ({ key: sortKey(key, layout), descending: key.descending }))
  // The plus stops SQLite from walking all ids in order when the filter has an index of its own.
  return [...terms, { key: walksIndex ? 'id' : '+id', descending: order.idDescending }]
}

export function orderBy(terms: readonly Term[], allDescending: boolean): string {
  let text = ''
  for (const { key, descending } of terms) text += `${text && ','}${key}${descending || allDescending ? ' DESC' : ''}`
  return text
}
