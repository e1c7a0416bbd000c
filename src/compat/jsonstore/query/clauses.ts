import { isRecord } from '../../../arguments.ts'
import type { Relation } from '../../../query/filter.ts'
import { tagOf } from '../../../query/json.ts'
import { LIMITS } from '../../../query/limits.ts'
import type { Key } from '../data/keys.ts'
import { explained, Failure } from '../failure.ts'
import { type Definition, isQueryable } from '../fields.ts'
import { type Bag, isFlat, isListOf, isOpaque, listOf } from '../shapes.ts'
import { QueryPart } from './query-part.ts'

export type Test =
  | { readonly kind: 'oneOf'; readonly values: readonly Key[] }
  | { readonly kind: 'range'; readonly bounds: readonly (readonly [Relation, Key])[] }
  | { readonly kind: 'contains' | 'startsWith' | 'endsWith'; readonly value: Key }

/** Holds when some value of the field passes the test. Negated, when the field has values and none passes. */
export interface Clause {
  readonly field: string
  readonly test: Test
  readonly negated: boolean
}

/** Clauses that must all hold. */
export type Query = readonly Clause[]

const NEVER: Test = { kind: 'oneOf', values: [] }

/** What no field can hold, such as `undefined`, matches nothing. */
function operandOf(value: unknown): Key | undefined {
  if (typeof value === 'string' || Number.isFinite(value)) return value as Key
  if (typeof value === 'boolean') return Number(value)
  return tagOf(value) === 'Date' ? ((value as Date).toJSON() ?? undefined) : undefined
}

const oneOf = (values: readonly unknown[]): Test => ({
  kind: 'oneOf',
  values: values.flatMap((value) => operandOf(value) ?? []),
})

const text = (kind: 'contains' | 'startsWith' | 'endsWith') => (operand: unknown) => {
  const value = operandOf(operand)
  return value === undefined ? NEVER : { kind, value }
}

function range(...bounds: [Relation, unknown][]): Test {
  const usable = bounds.map(([relation, operand]) => [relation, operandOf(operand)] as const)
  return usable.some(([, value]) => value === undefined)
    ? NEVER
    : { kind: 'range', bounds: usable as [Relation, Key][] }
}

/** Each gives the test for an operand, or `undefined` for a clause that is always true. */
const TESTS: Record<string, (operand: unknown) => Test | undefined> = {
  equal: (operand) => oneOf([operand]),
  inside: (operand) => oneOf(listOf(operand)),
  like: text('contains'),
  rightlike: text('startsWith'),
  leftlike: text('endsWith'),
  lessthan: (operand) => range(['<', operand]),
  lessorequalthan: (operand) => range(['<=', operand]),
  greaterthan: (operand) => range(['>', operand]),
  greaterorequalthan: (operand) => range(['>=', operand]),
  between: (ends) => (Array.isArray(ends) && ends.length === 2 ? range(['>=', ends[0]], ['<=', ends[1]]) : undefined),
}

export const equals = (field: string, values: readonly unknown[]): Clause => ({
  field,
  test: oneOf(values),
  negated: false,
})

function fieldOf(definition: Definition, name: string): string {
  const field = name.toLowerCase()
  if (!isQueryable(definition, field)) throw new Failure('INVALID_SEARCH_FIELD')
  return field
}

export function parseQuery(definition: Definition, query: Bag, exact: boolean): Query {
  return Object.keys(query).map((name) => {
    const field = fieldOf(definition, name)
    const test = exact || field === '_id' ? oneOf([query[name]]) : text('contains')(query[name])
    return { field, test, negated: false }
  })
}

/** What `find` takes: a flat object, or an array of them. */
export function parseQueries(definition: Definition, input: unknown, exact: boolean): Query[] {
  if (isFlat(input)) return [parseQuery(definition, input, exact)]
  if (!isListOf(input, isRecord)) throw new Failure('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT')
  if (!input.every(isFlat)) throw new Failure('INVALID_SEARCH_FIELD')
  return input.map((query) => parseQuery(definition, query, exact))
}

const badPart = (message: string) => explained('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT', message)

function parsePart(definition: Definition, part: Bag): Query {
  const clauses = Object.entries(part).flatMap(([operator, input]) => {
    const [, not, name = ''] = /^\$?(not)?(.*)$/s.exec(operator.toLowerCase()) ?? []
    const testOf = Object.hasOwn(TESTS, name) ? TESTS[name] : undefined
    const operands = listOf(input)
    if (!testOf || !isListOf(operands, isRecord)) {
      throw badPart('A query part holds operators, each with a list of fields, such as { $lessThan: [{ age: 5 }] }.')
    }
    return operands.flatMap(Object.entries).flatMap(([key, operand]) => {
      const [field, test] = [fieldOf(definition, key), testOf(operand)]
      return test ? { field, test, negated: not !== undefined } : []
    })
  })
  if (clauses.length <= LIMITS.filterConditions) return clauses
  throw badPart(`A query part has at most ${LIMITS.filterConditions} clauses. To test for many values, use inside.`)
}

/** What `advancedFind` takes. */
export function parseParts(definition: Definition, input: unknown): Query[] {
  const parts = listOf(input)
  const isPart = (part: unknown): part is Bag => isRecord(part) && (part instanceof QueryPart || !isOpaque(part))
  if (!isListOf(parts, isPart)) throw badPart('advancedFind takes an array of query parts.')
  return parts.length === 0 ? [[]] : parts.map((part) => parsePart(definition, part))
}
