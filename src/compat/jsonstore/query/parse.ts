// Checks the queries and query parts that calls take, and gives a filter for each.

import { isRecord } from '../../../arguments.ts'
import { EVERYTHING, type FilterNode } from '../../../query/filter.ts'
import { LIMITS } from '../../../query/limits.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import type { Definition } from '../fields.ts'
import { isFlat, isListOf, isOpaque, listOf, type UnknownRecord } from '../type-guards.ts'
import { QueryPart } from './query-part.ts'
import { allClauses, clause, OPERATORS } from './translate.ts'

export function parseQuery(definition: Definition, query: UnknownRecord, exact: boolean): FilterNode {
  const clauses = Object.keys(query).flatMap((name) => {
    const field = name.toLowerCase()
    return clause(definition, field, exact || field === '_id' ? OPERATORS.equal : OPERATORS.like, query[name])
  })
  return allClauses(clauses)
}

/** What `find` takes: a flat object, or an array of them. */
export function parseQueries(definition: Definition, input: unknown, exact: boolean): FilterNode[] {
  if (isFlat(input)) return [parseQuery(definition, input, exact)]
  if (!isListOf(input, isRecord)) throw new CodedError('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT')
  if (!input.every(isFlat)) throw new CodedError('INVALID_SEARCH_FIELD')
  return input.map((query) => parseQuery(definition, query, exact))
}

const BY_LOWER_CASE = new Map(Object.entries(OPERATORS).map(([name, operator]) => [name.toLowerCase(), operator]))

const badPart = (message: string) => errorWithMessage('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT', message)

function parsePart(definition: Definition, part: UnknownRecord): FilterNode {
  const clauses = Object.entries(part).flatMap(([key, input]) => {
    const [, not, name = ''] = /^\$?(not)?(.*)$/s.exec(key.toLowerCase()) ?? []
    const operator = BY_LOWER_CASE.get(name)
    const operands = listOf(input)
    if (!operator || !isListOf(operands, isRecord)) {
      throw badPart('A query part holds operators, each with a list of fields, such as { $lessThan: [{ age: 5 }] }.')
    }
    return operands
      .flatMap(Object.entries)
      .flatMap(([field, operand]) => clause(definition, field.toLowerCase(), operator, operand, not !== undefined))
  })
  if (clauses.length <= LIMITS.filterConditions) return allClauses(clauses)
  throw badPart(`A query part has at most ${LIMITS.filterConditions} clauses. To test for many values, use inside.`)
}

/** What `advancedFind` takes. */
export function parseParts(definition: Definition, input: unknown): FilterNode[] {
  const parts = listOf(input)
  const isPart = (part: unknown): part is UnknownRecord =>
    isRecord(part) && (part instanceof QueryPart || !isOpaque(part))
  if (!isListOf(parts, isPart)) throw badPart('advancedFind takes an array of query parts.')
  return parts.length === 0 ? [EVERYTHING] : parts.map((part) => parsePart(definition, part))
}
