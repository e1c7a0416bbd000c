// JSONStore's operators as the store's filter tree. All that they mean differently is here, and follows from IBM's
// builds, which keep each field in a typed SQL column:
// - An operand is converted to the field's type, so '10' finds 10.
// - A fuzzy search ignores case and reads numbers as text. As a `$regex` it would have to read every document.
// - One value must lie between both ends, where the store lets each end be met by another element.
// - A missing field fails a negated test too, as NULL does in SQL.

import { EVERYTHING, type FilterNode, type Relation, type Test } from '../../../query/filter.ts'
import { tagOf } from '../../../query/json.ts'
import { allOf, anyOf, FALSE, type Fragment, raw, sql, TRUE } from '../../../query/sql/fragment.ts'
import { keyOf, MANY_KEYS, NULL_KEY } from '../../../query/sql/key.ts'
import { keyPasses, oneOf } from '../../../query/sql/key-test.ts'
import { isNumeric, type Key, toKey } from '../data/keys.ts'
import { pathOf } from '../data/records.ts'
import { type Definition, typeOf } from '../fields.ts'
import { listOf } from '../type-guards.ts'

/** Gives the test for an operand on a field of a type, or `undefined` for one that is always true. */
export type Operator = (operand: unknown, type: string) => Test | undefined

/** SQLite refuses a pattern of more than 50,000 bytes. */
const MAX_PATTERN_CHARACTERS = 2000

const among = (keys: Key[]): Test => ({ op: 'oneOf', scalars: new Set(keys), containers: [] })
const NEVER = among([])
const HAS_VALUE: Test = { op: 'sql', passes: (key) => raw(`${key}>${NULL_KEY}`), isRange: false }

/** What no field can hold, such as `undefined`, matches nothing. */
function operandOf(value: unknown, type: string): Key | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
    return toKey(value as Key, type)
  return tagOf(value) === 'Date' ? operandOf((value as Date).toJSON(), type) : undefined
}

const inside: Operator = (operand, type) => among(listOf(operand).flatMap((value) => operandOf(value, type) ?? []))

const compare = (relation: Relation) => (operand: unknown, type: string) => {
  const value = operandOf(operand, type)
  return value === undefined ? NEVER : ({ op: 'compare', relation, value } as const)
}

const between: Operator = (ends, type) => {
  if (!Array.isArray(ends) || ends.length !== 2) return undefined
  const [low, high] = [compare('>=')(ends[0], type), compare('<=')(ends[1], type)]
  if (low.op !== 'compare' || high.op !== 'compare') return NEVER
  return { op: 'sql', passes: (key) => allOf([keyPasses(key, low), keyPasses(key, high)]), isRange: true }
}

function inAnyCase(character: string): string {
  const upper = character.toUpperCase()
  const forms = [character, upper, character.toLowerCase(), upper.toLowerCase(), upper === 'Σ' ? 'ς' : character]
  const letters = [...new Set(forms)].filter((form) => [...form].length === 1).join('')
  return letters !== character || '*?['.includes(character) ? `[${letters}]` : character
}

type Anchor = 'start' | 'end' | 'none'

/** SQL for whether a key holds a text, ignoring case. No character of the text is a wildcard. */
function holdsText(key: string, text: string, anchor: Anchor): Fragment {
  if (text === '') return TRUE
  // SQLite's own folding ends with ASCII.
  if (/(?![a-zA-Z])\p{Changes_When_Casemapped}/u.test(text) && text.length <= MAX_PATTERN_CHARACTERS) {
    const letters = Array.from(text, inAnyCase).join('')
    return sql`${key} GLOB ''||${keyOf(`${anchor === 'start' ? '' : '*'}${letters}${anchor === 'end' ? '' : '*'}`)}`
  }
  const wanted = sql`lower(${keyOf(text)})`
  if (anchor === 'end') return sql`lower(substr(${key},-length(${keyOf(text)})))=${wanted}`
  return sql`instr(lower(${key}),${wanted})${anchor === 'start' ? '=1' : '>0'}`
}

function fuzzy(anchor: Anchor): Operator {
  return (operand, type) => {
    const [text, value] = [operandOf(operand, 'string'), operandOf(operand, type)]
    if (text === undefined) return NEVER
    const passes = (key: string) => {
      // One number has many spellings, so a search for any of them must find it.
      const isEqual = isNumeric(type) ? oneOf(`+${key}`, [value as Key]) : FALSE
      const holds = anyOf([holdsText(key, text as string, anchor), isEqual])
      return allOf([raw(`${key}>${NULL_KEY} AND ${key}<${MANY_KEYS}`), holds])
    }
    return { op: 'sql', passes, isRange: false }
  }
}

export const OPERATORS = {
  equal: (operand, type) => inside([operand], type),
  like: fuzzy('none'),
  rightLike: fuzzy('start'),
  leftLike: fuzzy('end'),
  lessThan: compare('<'),
  lessOrEqualThan: compare('<='),
  greaterThan: compare('>'),
  greaterOrEqualThan: compare('>='),
  between,
  inside,
} satisfies Record<string, Operator>

/** One clause of a query, or none if it is always true. Refuses a field that is not declared. */
export function clause(definition: Definition, field: string, operator: Operator, operand: unknown, negated = false) {
  const test = operator(operand, typeOf(definition, field))
  const holds = (test: Test): FilterNode => ({ kind: 'condition', path: pathOf(field), test, index: 'skip' })
  if (!test) return []
  return [negated ? allClauses([holds(HAS_VALUE), { kind: 'not', child: holds(test) }]) : holds(test)]
}

/** Unlike `join` it does not flatten, so a negated clause counts once towards SQLite's limit on depth. */
export function allClauses(children: readonly FilterNode[]): FilterNode {
  return children.length > 0 ? { kind: 'and', children } : EVERYTHING
}
