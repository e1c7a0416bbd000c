// A UNIQUE index could not see into arrays, so a trigger enforces uniqueness over the ordinary index and the element
// tables. Two documents collide when they share a value in every field. Null and missing values collide with nothing.

import { HaversackError, messageOf, quoted } from '../../errors.ts'
import { formatPath } from '../../query/path.ts'
import { fromIdentifier, identifier } from '../../query/sql/fragment.ts'
import { elementKeys, MANY_KEYS, NULL_KEY } from '../../query/sql/key.ts'
import { elementTableOf, type IndexLayout } from '../../query/sql/layout.ts'

const FEW = 16
const MARK = 'haversack_unique:'

export const indexName = ({ paths }: IndexLayout): string => paths.map(formatPath).join(',')

/** SQL for whether another document collides with the one in `row`. */
export function collides(table: string, { name, columns, paths }: IndexLayout, row: string): string {
  const fields = columns.map((column, place) => ({
    column,
    elements: elementTableOf(table, column),
    mine: `(SELECT k FROM ${elementKeys(`${row}.doc`, paths[place] ?? [])} WHERE k>${NULL_KEY})`,
  }))
  const other = (from: string, conditions: string[]) =>
    `EXISTS(SELECT 1 FROM ${from} WHERE ${[`o.rid<>${row}.rid`, ...conditions].join(' AND ')})`
  const byIndex = (condition: (field: (typeof fields)[number]) => string) =>
    other(`${table} o INDEXED BY ${name}`, fields.map(condition))
  const shares = ({ column, elements, mine }: (typeof fields)[number]) =>
    `(+o.${column} IN ${mine} OR EXISTS(SELECT 1 FROM ${elements} WHERE owner=o.rid AND k IN ${mine}))`
  const byElements = fields.map((field) =>
    other(`${field.elements} s CROSS JOIN ${table} o ON o.rid=s.owner`, [
      `s.k IN ${field.mine}`,
      ...fields.filter((rest) => rest !== field).map(shares),
    ]),
  )
  const noArrays = fields.map(
    ({ column, elements }) => `${row}.${column}<>${MANY_KEYS} AND NOT EXISTS(SELECT 1 FROM ${elements})`,
  )
  const scalars = byIndex(({ column }) => `o.${column}=${row}.${column} AND ${row}.${column}>${NULL_KEY}`)
  const anything = [byIndex(({ column, mine }) => `o.${column} IN ${mine}`), ...byElements].join(' OR ')
  // Many documents may share an element, as with [tags, code], or a plain field, as with [team, emails]. The index is
  // the way in the first case and the element table in the second, and counting a few candidates tells which this is.
  const mayShare = ({ column, mine }: (typeof fields)[number]) =>
    `o.${column} IN (SELECT k FROM ${mine} UNION ALL SELECT ${MANY_KEYS})`
  const areFew = (rows: string) => `NOT EXISTS(SELECT 1 FROM ${rows} LIMIT 1 OFFSET ${FEW})`
  const indexed = (condition: typeof mayShare) =>
    `${table} o INDEXED BY ${name} WHERE ${fields.map(condition).join(' AND ')}`
  const amongFew = byIndex((field) => `${mayShare(field)} AND ${shares(field)}`)
  // With arrays in several fields, as with [teams, emails], the way in is a field whose values few documents have.
  const byRareField = fields.map((rare, place) => {
    const narrows: typeof mayShare = (field) => (field === rare ? `o.${rare.column} IN ${rare.mine}` : mayShare(field))
    const asScalar = byIndex((field) => (field === rare ? narrows(field) : `${mayShare(field)} AND ${shares(field)}`))
    return `
      WHEN ${areFew(`${rare.elements} WHERE k IN ${rare.mine}`)} AND ${areFew(indexed(narrows))}
      THEN ${byElements[place]} OR ${asScalar}`
  })
  const shortcut = fields.length > 1 ? ` WHEN ${areFew(indexed(mayShare))} THEN ${amongFew}${byRareField.join('')}` : ''
  return `CASE WHEN ${noArrays.join(' AND ')} THEN ${scalars}${shortcut} ELSE ${anything} END`
}

/** A trigger's step that refuses the new row. */
export function refuseCollision(table: string, index: IndexLayout): string {
  return `SELECT RAISE(ABORT,'${MARK}${identifier(indexName(index))}') WHERE ${collides(table, index, 'NEW')}`
}

/** The error for a write that a constraint refused, if that is what happened. */
export function constraintError(cause: unknown): HaversackError | undefined {
  const message = messageOf(cause)
  if (/UNIQUE constraint failed: docs_/.test(message)) {
    return new HaversackError('DUPLICATE_ID', 'A document with this _id exists. Use put to replace it.', { cause })
  }
  const name = new RegExp(`${MARK}(\\w*)`).exec(message)?.[1]
  if (name === undefined) return undefined
  return new HaversackError(
    'UNIQUE_VIOLATION',
    `Another document has the same value in the unique index ${quoted(fromIdentifier(name))}.`,
    { cause },
  )
}
