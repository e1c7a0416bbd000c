import { LIMITS } from '../../../query/limits.ts'
import type { RowState } from '../../../store/numbered/changes.ts'
import { explained, Failure } from '../failure.ts'
import { branchesOf, type Definition, INTERNAL_FIELDS, isQueryable, typeOf } from '../fields.ts'
import { equals, type Query } from '../query/clauses.ts'
import { matchingNumbers } from '../query/select.ts'
import { listOf } from '../shapes.ts'
import { editing, type OpenCollection } from './collection.ts'
import { keysIn } from './keys.ts'
import type { Content } from './records.ts'
import { insertion, replacement, statesToReplace } from './writes.ts'

export interface ChangeSettings {
  readonly criteria: readonly string[]
  readonly addNew: boolean
  readonly dirty: boolean
}

export function parseCriteria(definition: Definition, input: unknown): string[] {
  const names = listOf(input ?? []).map((name) => String(name).toLowerCase())
  const isInternal = (name: string) => INTERNAL_FIELDS.includes(name)
  if (names.every((name) => isInternal(name) || definition.fields.has(name))) {
    return names.filter((name) => isQueryable(definition, name))
  }
  if (names.some(isInternal)) throw new Failure('BAD_PARAMETER_WRONG_SEARCH_CRITERIA')
  return []
}

/** The query for each input. One that has none of the criteria gets an empty query, which here matches nothing. */
function queriesOf(definition: Definition, contents: readonly Content[], criteria: readonly string[]): Query[] {
  const fields = new Map(criteria.map((field) => [field, typeOf(definition, field)]))
  const branches = branchesOf(fields)
  return contents.map(({ json }) => {
    const keys = keysIn(json, fields, branches)
    const query = [...fields.keys()].flatMap((field) =>
      [...new Set(keys.get(field))].map((key) => equals(field, [key])),
    )
    if (query.length <= LIMITS.filterConditions) return query
    const message = `An input has more than ${LIMITS.filterConditions} values in the fields of replaceCriteria.`
    throw explained('BAD_PARAMETER_WRONG_SEARCH_CRITERIA', message)
  })
}

/** Gives the number of replacements and additions. Of two inputs with the same criteria, the later one stays. */
export function change(open: OpenCollection, contents: readonly Content[], settings: ChangeSettings): Promise<number> {
  const { table, definition } = open
  const queries = queriesOf(definition, contents, settings.criteria)
  return editing(open, async () => {
    const asked = queries.filter((query) => query.length > 0)
    const answers = await matchingNumbers(table, definition, asked)
    const matches = new Map(asked.map((query, index) => [query, answers[index] ?? []]))
    const states = await statesToReplace(open, [...new Set(answers.flat())])

    const replaced = new Map<RowState, Content>()
    const added = new Map<unknown, Content>()
    let result = 0
    contents.forEach((content, index) => {
      const query = queries[index] as Query
      const numbers = matches.get(query) ?? []
      for (const number of numbers) replaced.set(states.get(number) as RowState, content)
      const isNew = numbers.length === 0 && settings.addNew
      if (isNew) added.set(query.length > 0 ? JSON.stringify(query) : index, content)
      result += isNew ? 1 : numbers.length
    })

    const inserts = added.size > 0 ? insertion(open, [...added.values()], {}, settings.dirty).statements : []
    return { statements: [...replacement(open, replaced, settings.dirty), ...inserts], result }
  })
}
