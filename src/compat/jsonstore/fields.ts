import { CodedError, errorWithMessage } from './errors.ts'
import { isAlphanumeric, isFlat, type UnknownRecord } from './type-guards.ts'

export const INTERNAL_FIELDS = ['_id', 'json', '_dirty', '_deleted', '_operation']
const TYPES: unknown[] = ['string', 'integer', 'number', 'boolean']
const MAX_FIELDS = 200
const MAX_NAME_LENGTH = 128

/** The type of each field, by its name in lower case. */
export type Fields = ReadonlyMap<string, string>

export interface Definition {
  readonly name: string
  readonly searchFields: Fields
  readonly additionalFields: Fields
  /** Both together. */
  readonly fields: Fields
  /** The paths that lead to a search field, in lower case. */
  readonly branches: ReadonlySet<string>
}

function parseFields(input: unknown): Fields {
  const entries = isFlat(input) ? Object.entries(input) : undefined
  const fields = new Map(entries?.map(([name, type]) => [name.toLowerCase(), String(type)]))
  if (fields.size !== entries?.length) throw new CodedError('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT')
  return fields
}

export function parseDefinition(name: unknown, search: unknown, additional: unknown): Definition {
  if (!isAlphanumeric(name) || /^\d/.test(name)) throw new CodedError('BAD_PARAMETER_EXPECTED_ALPHANUMERIC_STRING')
  if (name.length > MAX_NAME_LENGTH) {
    const message = `A collection's name has at most ${MAX_NAME_LENGTH} characters.`
    throw errorWithMessage('BAD_PARAMETER_EXPECTED_ALPHANUMERIC_STRING', message)
  }
  const searchFields = parseFields(search)
  const hasInternal = (fields: Fields) => INTERNAL_FIELDS.some((field) => fields.has(field))
  if (hasInternal(searchFields) || !Object.values(search as UnknownRecord).every((type) => TYPES.includes(type))) {
    throw new CodedError('INVALID_SEARCH_FIELD_TYPES')
  }
  const additionalFields = parseFields(additional ?? {})
  const fields = new Map([...searchFields, ...additionalFields])
  if (fields.size < searchFields.size + additionalFields.size || hasInternal(additionalFields)) {
    throw new CodedError('INVALID_SEARCH_FIELD')
  }
  if (fields.size > MAX_FIELDS) {
    throw errorWithMessage(
      'INVALID_SEARCH_FIELD',
      `A collection has at most ${MAX_FIELDS} search and additional fields.`,
    )
  }
  return { name, searchFields, additionalFields, fields, branches: branchesOf(searchFields) }
}

export function branchesOf(fields: Fields): Set<string> {
  const branches = new Set<string>()
  for (const field of fields.keys()) {
    for (let dot = field.indexOf('.'); dot >= 0; dot = field.indexOf('.', dot + 1)) branches.add(field.slice(0, dot))
  }
  return branches
}

/** The type of a field that a query names. */
export function typeOf({ fields }: Definition, field: string): string {
  const type = field === '_id' ? 'integer' : fields.get(field)
  if (type === undefined) throw new CodedError('INVALID_SEARCH_FIELD')
  return type
}

export const isQueryable = ({ fields }: Definition, field: string): boolean => field === '_id' || fields.has(field)
