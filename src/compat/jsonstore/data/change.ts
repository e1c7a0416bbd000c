import type { FilterNode } from '../../../query/filter.ts'
import { isObject, type Json } from '../../../query/json.ts'
import { LIMITS } from '../../../query/limits.ts'
import type { RowState } from '../../../store/internal/numbered.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import { branchesOf, type Definition, INTERNAL_FIELDS, isQueryable, typeOf } from '../fields.ts'
import { allClauses, clause, OPERATORS } from '../query/translate.ts'
import { listOf } from '../type-guards.ts'
import type { OpenCollection } from './collection.ts'
import { keysIn } from './keys.ts'
import { type Content, contentOf } from './records.ts'
import { newRows, overwrite } from './writes.ts'

export interface Input {
  readonly content: Content
  /** Finds the documents that it replaces. Without one, it matches nothing. */
  readonly filter?: FilterNode
  /** The same text for inputs with the same criteria. */
  readonly identity?: string
}

export function parseCriteria(definition: Definition, input: unknown): string[] {
  const names = listOf(input ?? []).map((name) => String(name).toLowerCase())
  const isInternal = (name: string) => INTERNAL_FIELDS.includes(name)
  if (names.every((name) => isInternal(name) || definition.fields.has(name))) {
    return names.filter((name) => isQueryable(definition, name))
  }
  if (names.some(isInternal)) throw new CodedError('BAD_PARAMETER_WRONG_SEARCH_CRITERIA')
  return []
}

/** Whether a value has a member at a field's path, or something other than an object on the way to it. */
function mentions(value: Json, path: string): boolean {
  if (Array.isArray(value)) return value.length === 0 || value.some((item) => mentions(item, path))
  if (!isObject(value)) return true
  return Object.entries(value).some(([member, inner]) => {
    const key = member.toLowerCase()
    return key === path || (path.startsWith(`${key}.`) && mentions(inner, path.slice(key.length + 1)))
  })
}

/** Whether an input has one of these fields after all, as `null`, `undefined` or whatever else no index holds. */
function hasAnyOf(input: object, fields: readonly string[]): boolean {
  if (fields.length === 0) return false
  const json: Json = JSON.parse(JSON.stringify(input, (_, value) => value ?? null))
  return fields.some((field) => mentions(json, field))
}

/**
 * Copies the inputs, each with its filter. An input gets none when it has none of the criteria, or one without a value:
 * the other criteria alone would find documents that it is not.
 */
export function parseInputs(definition: Definition, inputs: readonly object[], criteria: readonly string[]): Input[] {
  const fields = new Map(criteria.map((field) => [field, typeOf(definition, field)]))
  const branches = branchesOf(fields)
  return inputs.map((input) => {
    const content = contentOf(input)
    const keys = keysIn(content.json, fields, branches)
    const valueless = criteria.filter((field) => !keys.has(field))
    if (keys.size === 0 || hasAnyOf(input, valueless)) return { content }
    const values = [...fields.keys()].flatMap((field) =>
      [...new Set(keys.get(field))].map((key) => [field, key] as const),
    )
    if (values.length <= LIMITS.filterConditions) {
      const clauses = values.flatMap(([field, key]) => clause(definition, field, OPERATORS.equal, key))
      return { content, filter: allClauses(clauses), identity: JSON.stringify(values) }
    }
    const message = `An input has more than ${LIMITS.filterConditions} values in the fields of replaceCriteria.`
    throw errorWithMessage('BAD_PARAMETER_WRONG_SEARCH_CRITERIA', message)
  })
}

/** Gives the number of replacements and additions. Of two inputs with the same criteria, the later one stays. */
export function change(open: OpenCollection, inputs: readonly Input[], addNew: boolean, dirty: boolean) {
  return open.numbered.edit(async (edit) => {
    const filters = inputs.flatMap(({ filter }) => filter ?? [])
    const answers = await edit.matchingNumbers(filters)
    const matches = new Map(filters.map((filter, index) => [filter, answers[index]]))
    const states = await edit.states([...new Set(answers.flat())], 'keys')

    const replaced = new Map<RowState, Content>()
    const added = new Map<unknown, Content>()
    let result = 0
    inputs.forEach(({ content, filter, identity }, index) => {
      const numbers = (filter && matches.get(filter)) ?? []
      for (const number of numbers) replaced.set(states.get(number) as RowState, content)
      const isNew = numbers.length === 0 && addNew
      if (isNew) added.set(identity ?? index, content)
      result += isNew ? 1 : numbers.length
    })

    overwrite(open, edit, replaced, dirty)
    edit.write('insert', newRows(open, [...added.values()], {}), dirty)
    return result
  })
}
