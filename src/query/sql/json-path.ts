import { HaversackError, quoted } from '../../errors.ts'
import { LIMITS } from '../limits.ts'
import { isPosition, type Path, parsePath } from '../path.ts'
import { toStoredText } from '../stored-text.ts'

/** Whether SQL can follow the path: each key costs a join, and each position doubles the ways to read it. */
export function isSqlPath(path: Path): boolean {
  return (
    path.length <= LIMITS.sqlPathPositions ||
    (path.length <= LIMITS.sqlPathSegments && path.slice(1).filter(isPosition).length <= LIMITS.sqlPathPositions)
  )
}

/** Parses a path that is to be sorted by, indexed or searched. */
export function parseSqlPath(text: string): Path {
  const path = parsePath(text)
  if (isSqlPath(path)) return path
  throw new HaversackError(
    'LIMIT_EXCEEDED',
    `Cannot sort by, index or search ${quoted(text)}: such a path takes at most ${LIMITS.sqlPathSegments} keys, ${LIMITS.sqlPathPositions} of them numeric.`,
  )
}

/** The one place where a user's text enters SQL unbound. An index expression cannot hold a parameter. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`
}

/** A path of object keys as an SQL literal. */
export function keyPath(path: Path): string {
  return literal(`$${path.map((key) => `.${toStoredText(key)}`).join('')}`)
}

export function hasPositions(path: Path): boolean {
  return path.some((key, index) => index > 0 && isPosition(key))
}

/** Applies an SQLite JSON function to a path of the document, reading each numeric key as a key or a position. */
export function atPath(jsonFunction: 'json_type' | 'json_extract', document: string, path: Path): string {
  let readings = ['$']
  path.forEach((key, index) => {
    const steps = [`.${toStoredText(key)}`, ...(index > 0 && isPosition(key) ? [`[${key}]`] : [])]
    readings = readings.flatMap((reading) => steps.map((step) => reading + step))
  })
  const calls = readings.map((reading) => `${jsonFunction}(${document},${literal(reading)})`)
  return calls.length > 1 ? `coalesce(${calls.join(',')})` : (calls[0] as string)
}
