// JSONStore's queries as SQL over the store's indexes. The SQL is exact, so no matcher follows it.

import { allOf, anyOf, FALSE, type Fragment, negate, raw, sql } from '../../../query/sql/fragment.ts'
import { keyPath } from '../../../query/sql/json-path.ts'
import { MANY_KEYS, NULL_KEY } from '../../../query/sql/key.ts'
import { keyPasses, oneOf } from '../../../query/sql/key-test.ts'
import { columnOf, elementTableOf, type Layout } from '../../../query/sql/layout.ts'
import { isNumeric, toKey } from '../data/keys.ts'
import { pathOf } from '../data/records.ts'
import { type Definition, typeOf } from '../fields.ts'
import type { Clause, Query, Test } from './clauses.ts'
import type { SortKey } from './options.ts'
import { holdsText } from './text-test.ts'

const columnFor = (field: string) => (field === '_id' ? 'rid' : columnOf(pathOf(field)))
const hasArrays = (layout: Layout, field: string) => layout.columns.get(columnFor(field))?.hasArrays === true

function passes(key: string, test: Test, type: string): Fragment {
  if (test.kind === 'oneOf') {
    const keys = test.values.map((value) => toKey(value, type))
    return oneOf(key, keys)
  }
  if (test.kind === 'range') {
    const bounds = test.bounds.map(([relation, value]) => ({
      op: 'compare' as const,
      relation,
      value: toKey(value, type),
    }))
    return allOf(bounds.map((bound) => keyPasses(key, bound)))
  }
  // One number has many spellings, so a search for any of them must find it.
  const isEqual = isNumeric(type) ? oneOf(`+${key}`, [toKey(test.value, type)]) : FALSE
  const holds = anyOf([holdsText(key, test.kind, String(test.value)), isEqual])
  return allOf([raw(`${key}>${NULL_KEY} AND ${key}<${MANY_KEYS}`), holds])
}

/** A plus before a column keeps SQLite from using its index, which only the leading clause may do. */
function clauseSql(layout: Layout, definition: Definition, clause: Clause, leads: boolean): Fragment {
  const { field, test, negated } = clause
  const type = typeOf(definition, field)
  const column = columnFor(field)
  let some = passes(leads ? column : `+${column}`, test, type)
  if (hasArrays(layout, field)) {
    const elements = elementTableOf(layout.table, column)
    some = leads
      ? anyOf([some, sql`rid IN (SELECT owner FROM ${elements} WHERE ${passes('k', test, type)})`])
      : sql`EXISTS(SELECT 1 FROM json_each(doc,${keyPath(pathOf(field))}) e WHERE ${passes('e.value', test, type)})`
  }
  return negated ? allOf([raw(`+${column}>${NULL_KEY}`), negate(some)]) : some
}

/** How many index entries a clause lets through, counting no further than `most`. */
export function entryCountSql(layout: Layout, definition: Definition, { field, test }: Clause, most: number): Fragment {
  const column = columnFor(field)
  const count = (table: string, key: string) =>
    sql`(SELECT count(*) FROM (SELECT 1 FROM ${table} WHERE ${passes(key, test, typeOf(definition, field))} LIMIT ${String(most)}))`
  const single = count(layout.table, column)
  return hasArrays(layout, field) ? sql`${single}+${count(elementTableOf(layout.table, column), 'k')}` : single
}

/** Whether the clause's index gives its matches in the order of their numbers. */
export function keepsOrder(layout: Layout, { field, test }: Clause): boolean {
  return field === '_id' || (test.kind === 'oneOf' && test.values.length === 1 && !hasArrays(layout, field))
}

export function whereSql(layout: Layout, definition: Definition, query: Query, leader: Clause | undefined): Fragment {
  return allOf(query.map((clause) => clauseSql(layout, definition, clause, clause === leader)))
}

/** A field with several values sorts by the first. */
export function sortSql(layout: Layout, { field, descending }: SortKey): string {
  const column = columnFor(field)
  const first = `json_extract(doc,${keyPath(pathOf(field))}||'[0]')`
  const key = hasArrays(layout, field) ? `iif(${column}=${MANY_KEYS},${first},${column})` : column
  return descending ? `${key} DESC` : key
}
