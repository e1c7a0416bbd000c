import { checkOptions, invalidArgument, isPlainObject } from '../../arguments.ts'
import { HaversackError, quoted } from '../../errors.ts'
import { LIMITS } from '../../query/limits.ts'
import { formatPath, type Path, parsePath } from '../../query/path.ts'
import { parseSqlPath } from '../../query/sql/json-path.ts'
import { columnOf, type IndexLayout } from '../../query/sql/layout.ts'

export interface IndexSpec {
  readonly fields: readonly string[]
  readonly unique: boolean
}

/** What the file records of a collection. Paths have one spelling, so that specs can be compared. */
export interface CollectionSpec {
  readonly name: string
  readonly indexes: readonly IndexSpec[]
  readonly search: readonly string[]
}

export const emptySpec = (name: string): CollectionSpec => ({ name, indexes: [], search: [] })

export function parseSpec(name: string, { indexes = [], search = [] }: { indexes?: unknown; search?: unknown }) {
  const where = `of the collection ${quoted(name)}`
  const byFields = new Map<string, IndexSpec>()
  for (const index of listOf(indexes, `indexes ${where}`, LIMITS.indexes)) {
    const { fields, unique = false } = isPlainObject(index)
      ? checkOptions(index, `an index ${where}`, ['fields', 'unique'])
      : { fields: typeof index === 'string' ? [index] : index }
    const paths = pathsOf(fields, `fields of an index ${where}`, LIMITS.indexFields)
    if (paths.length === 0) throw invalidArgument(`An index ${where} has no fields.`)
    if (typeof unique !== 'boolean') throw invalidArgument(`\`unique\` in an index ${where} must be true or false.`)
    // Every index ends with `_id` already, and `_id` has one of its own.
    const kept = paths.includes('_id') ? paths.slice(0, paths.indexOf('_id')) : paths
    const key = JSON.stringify(kept)
    const isUnique = (unique && kept === paths) || byFields.get(key)?.unique === true
    if (kept.length > 0) byFields.set(key, { fields: kept, unique: isUnique })
  }
  const spec: CollectionSpec = {
    name,
    indexes: [...byFields.values()],
    search: pathsOf(search, `search fields ${where}`, LIMITS.searchFields),
  }
  return spec
}

function listOf(value: unknown, what: string, limit: number): unknown[] {
  if (!Array.isArray(value)) throw invalidArgument(`The ${what} must be an array.`)
  if (value.length > limit) throw new HaversackError('LIMIT_EXCEEDED', `The ${what} number more than ${limit}.`)
  return value
}

function pathsOf(value: unknown, what: string, limit: number): string[] {
  const paths = Array.from(listOf(value, what, limit), (path) => {
    if (typeof path !== 'string') throw invalidArgument(`The ${what} must be paths, such as 'address.city'.`)
    return formatPath(parseSqlPath(path))
  })
  return [...new Set(paths)]
}

export function indexLayouts(table: string, spec: CollectionSpec): IndexLayout[] {
  return spec.indexes.map(({ fields, unique }) => {
    const paths = fields.map(parsePath)
    const columns = paths.map(columnOf)
    return { name: `${table}__by__${columns.join('__')}`, columns, paths, unique }
  })
}

/** Each indexed path once, by the name of its column. */
export function indexedPaths(spec: CollectionSpec): Map<string, Path> {
  return new Map(spec.indexes.flatMap(({ fields }) => fields.map(parsePath)).map((path) => [columnOf(path), path]))
}

/** What two specs have in common. */
export function commonSpec(a: CollectionSpec, b: CollectionSpec): CollectionSpec {
  const same = (x: unknown, y: unknown) => JSON.stringify(x) === JSON.stringify(y)
  const indexes = a.indexes.flatMap(({ fields, unique }) => {
    const other = b.indexes.find((index) => same(index.fields, fields))
    return other ? { fields, unique: unique && other.unique } : []
  })
  return { name: a.name, indexes, search: same(a.search, b.search) ? a.search : [] }
}
