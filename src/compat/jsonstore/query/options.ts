import { isRecord } from '../../../arguments.ts'
import type { SortKey } from '../../../query/order.ts'
import type { Slice } from '../../../store/internal/numbered.ts'
import { pathOf } from '../data/records.ts'
import { CodedError } from '../errors.ts'
import { type Definition, INTERNAL_FIELDS, isQueryable } from '../fields.ts'
import { asRecord, isAbsent, isInteger, isListOf, listOf, type UnknownRecord } from '../type-guards.ts'

export interface FindOptions extends Slice {
  /** The fields to give in place of the documents. */
  readonly filter: readonly string[] | undefined
}

const bounded = (count: number) => Math.min(count, Number.MAX_SAFE_INTEGER)

function sortKeysOf(definition: Definition, item: unknown): SortKey[] {
  return Object.entries(asRecord(item)).flatMap(([name, direction]) => {
    const field = name.toLowerCase()
    const isKey = isQueryable(definition, field) && typeof direction === 'string' && /^(?:a|de)sc$/i.test(direction)
    return isKey ? { path: pathOf(field), descending: direction.length === 4 } : []
  })
}

function filterFieldsOf({ fields }: Definition, name: unknown): string[] {
  if (typeof name !== 'string') return []
  return [name.toLowerCase()].filter((field) => fields.has(field) || INTERNAL_FIELDS.includes(field))
}

/** Takes what is usable and passes over the rest, as `advancedFind` does. */
export function readFindOptions(definition: Definition, { sort, limit, offset, filter }: UnknownRecord): FindOptions {
  const fields = isAbsent(filter) ? [] : listOf(filter).flatMap((name) => filterFieldsOf(definition, name))
  const shown = fields.length > 0 ? fields : undefined
  if (isInteger(limit) && limit < 0) {
    return { sort: [{ path: pathOf('_id'), descending: true }], limit: bounded(-limit), offset: 0, filter: shown }
  }
  return {
    sort: isAbsent(sort) ? [] : listOf(sort).flatMap((item) => sortKeysOf(definition, item)),
    limit: isInteger(limit) ? bounded(limit) : Infinity,
    offset: isInteger(offset) && offset > 0 ? bounded(offset) : 0,
    filter: shown,
  }
}

/** Refuses what `find` refuses. */
export function checkFindOptions(definition: Definition, options: UnknownRecord): FindOptions {
  const { sort, limit, offset, filter } = options
  if (isAbsent(limit) && isInteger(offset)) throw new CodedError('OFFSET_WITHOUT_LIMIT')
  if (isInteger(limit) && (limit < 0 ? !isAbsent(offset) : isInteger(offset) && offset < 0)) {
    throw new CodedError('INVALID_LIMIT_OR_OFFSET')
  }
  const isSortKey = (item: unknown): item is UnknownRecord =>
    isRecord(item) && Object.keys(item).length === 1 && sortKeysOf(definition, item).length === 1
  if (!isAbsent(sort) && !isListOf(sort, isSortKey)) throw new CodedError('INVALID_SORT_OBJECT')
  const isFilterField = (name: unknown): name is string => filterFieldsOf(definition, name).length === 1
  if (!isAbsent(filter) && !isListOf(filter, isFilterField)) throw new CodedError('INVALID_FILTER_ARRAY')
  return readFindOptions(definition, isInteger(limit) ? options : { sort, filter })
}
