import { isPlainObject } from '../arguments.ts'
import { HaversackError, quoted } from '../errors.ts'
import { canonicalText, isObject, type Json, type JsonObject, own, setOwn } from './json.ts'
import { LIMITS } from './limits.ts'
import { elementMatches } from './match.ts'
import { parseElementTest } from './parse-filter.ts'
import { formatPath, isPosition, type Path, parsePath } from './path.ts'
import { JsonCopier, tooLarge } from './to-json.ts'

/** Gives the new value at a path, or `undefined` for none. */
type Edit = (current: Json | undefined) => Json | undefined

interface Step {
  readonly path: Path
  readonly edit: Edit
  /** Whether missing objects on the way are made. */
  readonly creates: boolean
}

const OPERATORS = ['$set', '$unset', '$inc', '$push', '$addToSet', '$pull']

function invalid(path: Path, problem: string): HaversackError {
  return new HaversackError('INVALID_UPDATE', `At ${quoted(formatPath(path))}: ${problem}`)
}

export interface UpdatedPaths {
  readonly paths: readonly Path[]
  /** Those under `$inc`. */
  readonly increased: readonly Path[]
}

export interface ParsedUpdate extends UpdatedPaths {
  /** Edits a document in place. */
  apply(document: JsonObject): void
}

export function parseUpdate(update: unknown): ParsedUpdate {
  const usage = `An update is a function, or an object of ${OPERATORS.join(', ')}, such as { $set: { name: "Ada" } }.`
  if (!isPlainObject(update)) throw new HaversackError('INVALID_UPDATE', usage)
  const copier = new JsonCopier('update')
  const increased: Path[] = []
  const steps = Object.entries(update).flatMap(([operator, fields]) => {
    if (!OPERATORS.includes(operator)) {
      throw new HaversackError('INVALID_UPDATE', `${quoted(operator)} is not an update operator. ${usage}`)
    }
    if (fields === undefined) return []
    if (!isPlainObject(fields)) throw new HaversackError('INVALID_UPDATE', `${operator} takes an object of paths.`)
    return Object.entries(fields).flatMap(([text, operand]): Step | [] => {
      const path = parsePath(text)
      if (/(?:^|\.)\$(?:\[[^.]*\])?(?:\.|$)/.test(text.replace(/\\./g, ''))) {
        throw invalid(path, 'the positional operators $ and $[] are not supported. Update with a function.')
      }
      if (path.length > LIMITS.depth) {
        throw new HaversackError('LIMIT_EXCEEDED', `The path ${quoted(text)} is over ${LIMITS.depth} levels deep.`)
      }
      // As in a document, a key that is set to `undefined` is left out.
      if (operator === '$unset' || (operator === '$set' && operand === undefined)) {
        return { path, edit: () => undefined, creates: false }
      }
      if (operand === undefined) return []
      if (operator === '$inc') increased.push(path)
      return { path, edit: parseEdit(operator, operand, path, copier), creates: operator !== '$pull' }
    })
  })
  refuseOverlaps(steps)
  return {
    paths: steps.map(({ path }) => path),
    increased,
    apply(document) {
      for (const step of steps) apply(document, step, 0)
    },
  }
}

function parseEdit(operator: string, operand: unknown, path: Path, copier: JsonCopier): Edit {
  const arrayAt = (current: Json | undefined = []): Json[] => {
    if (!Array.isArray(current)) throw invalid(path, `${operator} needs an array there.`)
    return current
  }
  if (operator === '$pull') {
    const test = parseElementTest(operand, path)
    return (current) =>
      current === undefined ? current : arrayAt(current).filter((item) => !elementMatches(test, item))
  }
  const value = copier.copy(operand, path)
  if (operator === '$set') return () => value
  if (operator === '$inc') {
    if (typeof value !== 'number') throw invalid(path, '$inc takes a number.')
    return (current = 0) => {
      if (typeof current !== 'number') throw invalid(path, '$inc needs a number there.')
      return current + value
    }
  }
  const items = itemsOf(operand, value, operator, path)
  if (operator === '$push') return (current) => arrayAt(current).concat(items)
  const texts = items.map(canonicalText)
  return (current) => {
    const set = arrayAt(current)
    const members = new Set(set.map(canonicalText))
    texts.forEach((text, index) => {
      if (!members.has(text)) set.push(items[index] as Json)
      members.add(text)
    })
    return set
  }
}

/** `value` is the operand as JSON, where a modifier that is `undefined` no longer shows. */
function itemsOf(operand: unknown, value: Json, operator: string, path: Path): Json[] {
  if (!isObject(value) || !Object.keys(operand as object).some((key) => key.startsWith('$'))) return [value]
  if (Object.keys(value).length > 1 || !Array.isArray(value.$each)) {
    throw invalid(path, `${operator} takes a value or { $each: [values] }, with no other modifier.`)
  }
  return value.$each
}

/** The result would otherwise depend on the order in which the operators were written. */
function refuseOverlaps(steps: readonly Step[]): void {
  const seen = new Set<string>()
  for (const { path } of [...steps].sort((a, b) => a.path.length - b.path.length)) {
    if (path.some((_, index) => seen.has(formatPath(path.slice(0, index + 1))))) {
      throw invalid(path, 'the update changes this path twice, or also one that contains it.')
    }
    seen.add(formatPath(path))
  }
}

function apply(container: Json, step: Step, depth: number): void {
  const { path, edit, creates } = step
  const key = path[depth] as string
  if (!isObject(container) && !(Array.isArray(container) && isPosition(key))) {
    if (!creates) return
    const found = Array.isArray(container) ? 'an array, which needs a position' : 'not an object'
    throw invalid(path, `${quoted(formatPath(path.slice(0, depth)))} is ${found}.`)
  }
  const current = Array.isArray(container) ? container[Number(key)] : own(container, key)
  if (current === undefined && !creates) return
  const last = depth === path.length - 1
  const next = last ? edit(current) : current === undefined ? {} : current
  if (Array.isArray(container)) {
    if (Number(key) * 'null,'.length > LIMITS.documentBytes && current === undefined) throw tooLarge('document')
    while (container.length < Number(key)) container.push(null)
    container[Number(key)] = next ?? null
  } else if (next === undefined) delete container[key]
  else setOwn(container, key, next)
  if (!last) apply(next as Json, step, depth + 1)
}
