import { isPlainObject } from '../arguments.ts'
import { HaversackError, quoted } from '../errors.ts'
import { EVERYTHING, type FilterNode, join, NOTHING, type Relation, type Test } from './filter.ts'
import { isScalar, type Json, type JsonScalar, tagOf } from './json.ts'
import { LIMITS } from './limits.ts'
import { formatPath, type Path, parsePath } from './path.ts'
import { JsonCopier } from './to-json.ts'

const RELATIONS: Record<string, Relation> = { $lt: '<', $lte: '<=', $gt: '>', $gte: '>=' }
const LOGICAL = ['$and', '$or', '$nor']

const isRegExp = (value: unknown): value is RegExp => typeof value === 'object' && tagOf(value) === 'RegExp'
const isOperator = (key: string) => key.startsWith('$')
const hasOperators = (value: unknown): value is Record<string, unknown> =>
  isPlainObject(value) && Object.keys(value).some(isOperator)
const not = (child: FilterNode): FilterNode => ({ kind: 'not', child })

/** Parses a filter written as for MongoDB. The result shares nothing with the caller's object. */
export function parseFilter(filter: unknown): FilterNode {
  return filter === undefined ? EVERYTHING : new FilterParser().filter(filter, 1)
}

/** Parses what `$pull` takes: a value, operators or a filter, as a test of one array element. */
export function parseElementTest(condition: unknown, path: Path): Test & { op: 'elemMatch' } {
  const wrapped = isRegExp(condition)
    ? { $regex: condition }
    : isPlainObject(condition)
      ? condition
      : { $eq: condition }
  return new FilterParser().elementTest(wrapped, path, 1)
}

function invalid(path: Path, problem: string): HaversackError {
  return new HaversackError('INVALID_FILTER', path.length ? `At ${quoted(formatPath(path))}: ${problem}` : problem)
}

function exceeded(what: string): HaversackError {
  return new HaversackError('LIMIT_EXCEEDED', `The filter ${what}.`)
}

class FilterParser {
  readonly #copier = new JsonCopier('filter')
  #conditions = 0
  #values = 0

  filter(filter: unknown, depth: number): FilterNode {
    this.#enter(depth)
    if (!isPlainObject(filter)) throw invalid([], 'A filter must be a plain object, such as { city: "Pisa" }.')
    const keys = Object.keys(filter)
    if (keys.length === 0) this.#count()
    return join(
      'and',
      keys.map((key) =>
        isOperator(key) ? this.#logical(key, filter[key], depth) : this.#field(parsePath(key), filter[key], depth),
      ),
    )
  }

  elementTest(operand: unknown, path: Path, depth: number): Test & { op: 'elemMatch' } {
    if (!isPlainObject(operand)) throw invalid(path, '$elemMatch takes an object.')
    const byFields = !Object.keys(operand).some((key) => isOperator(key) && !LOGICAL.includes(key))
    const filter = byFields ? this.filter(operand, depth + 1) : this.#operators([], operand, depth + 1)
    return { op: 'elemMatch', filter, byFields }
  }

  #enter(depth: number): void {
    if (depth > LIMITS.depth) throw exceeded(`is nested more than ${LIMITS.depth} levels deep`)
  }

  #count(): void {
    if (++this.#conditions > LIMITS.filterConditions) {
      throw exceeded(`has more than ${LIMITS.filterConditions} conditions. To test for many values, use $in`)
    }
  }

  #condition(path: Path, test: Test): FilterNode {
    this.#count()
    return { kind: 'condition', path, test }
  }

  #logical(operator: string, operand: unknown, depth: number): FilterNode {
    if (!LOGICAL.includes(operator)) {
      throw invalid(
        [],
        `${quoted(operator)} is not $and, $or or $nor. Other operators go under a field; for a key that starts with $, use fieldPath().`,
      )
    }
    if (!Array.isArray(operand) || operand.length === 0) throw invalid([], `${operator} takes one filter or more.`)
    const children = Array.from(operand, (child) => this.filter(child, depth + 1))
    return operator === '$nor' ? not(join('or', children)) : join(operator === '$and' ? 'and' : 'or', children)
  }

  #field(path: Path, condition: unknown, depth: number): FilterNode {
    if (typeof condition === 'object') {
      if (isRegExp(condition)) return this.#regex(path, condition, undefined)
      if (hasOperators(condition)) return this.#operators(path, condition, depth + 1)
    }
    return this.#oneOf(path, [condition])
  }

  #operators(path: Path, operators: Record<string, unknown>, depth: number): FilterNode {
    this.#enter(depth)
    const nodes = Object.entries(operators).map(([operator, operand]) => {
      if (operand === undefined) throw invalid(path, `${quoted(operator)} is undefined. Leave it out, or use null.`)
      if (operator === '$regex') return this.#regex(path, operand, operators.$options)
      if (operator !== '$options') return this.#operator(path, operator, operand, depth)
      if (!Object.hasOwn(operators, '$regex')) throw invalid(path, '$options needs $regex.')
      return EVERYTHING
    })
    return join('and', nodes)
  }

  #operator(path: Path, operator: string, operand: unknown, depth: number): FilterNode {
    const list = (): unknown[] => {
      if (!Array.isArray(operand)) throw invalid(path, `${operator} takes an array.`)
      return operand
    }
    switch (operator) {
      case '$eq':
        return this.#oneOf(path, [operand])
      case '$ne':
        return not(this.#oneOf(path, [operand]))
      case '$in':
        return this.#in(path, list())
      case '$nin':
        return not(this.#in(path, list()))
      case '$lt':
      case '$lte':
      case '$gt':
      case '$gte':
        return this.#compare(path, operator, operand)
      case '$exists': {
        if (![true, false, 1, 0].includes(operand as boolean)) throw invalid(path, '$exists takes true or false.')
        const exists = this.#condition(path, { op: 'exists' })
        return operand ? exists : not(exists)
      }
      case '$size':
        if (!Number.isInteger(operand) || (operand as number) < 0) throw invalid(path, '$size takes a whole number.')
        return this.#condition(path, { op: 'size', size: operand as number })
      case '$all': {
        const all = Array.from(list(), (item) => {
          if (hasOperators(item) && Object.keys(item).join() !== '$elemMatch') {
            throw invalid(path, '$all takes values, or $elemMatch conditions.')
          }
          return this.#field(path, item, depth)
        })
        return all.length === 0 ? NOTHING : join('and', all)
      }
      case '$elemMatch':
        return this.#condition(path, this.elementTest(operand, path, depth))
      case '$not':
        if (!isRegExp(operand) && !hasOperators(operand)) {
          throw invalid(path, '$not takes operators or a regular expression. For a value, use $ne.')
        }
        return not(this.#field(path, operand, depth))
      default:
        throw invalid(
          path,
          `${quoted(operator)} is not a known operator. To compare with an object that has keys starting with $, put it under $eq.`,
        )
    }
  }

  #in(path: Path, items: unknown[]): FilterNode {
    this.#countValues(items.length)
    const patterns = items.filter(isRegExp).map((pattern) => this.#regex(path, pattern, undefined))
    if (items.some(hasOperators)) throw invalid(path, '$in and $nin take values, not operators.')
    const values = patterns.length === 0 ? items : items.filter((item) => !isRegExp(item))
    return join('or', [this.#oneOf(path, values), ...patterns])
  }

  #countValues(count: number): void {
    this.#values += count
    if (this.#values > LIMITS.filterValues) throw exceeded(`lists more than ${LIMITS.filterValues} values`)
  }

  #oneOf(path: Path, operands: unknown[]): FilterNode {
    const scalars = new Set<JsonScalar>()
    const containers: Json[] = []
    for (const operand of operands) {
      const value = this.#copier.copy(operand, path)
      if (isScalar(value)) scalars.add(value)
      else containers.push(value)
    }
    return this.#condition(path, { op: 'oneOf', scalars, containers })
  }

  #compare(path: Path, operator: string, operand: unknown): FilterNode {
    const relation = RELATIONS[operator] as Relation
    const value = this.#copier.copy(operand, path)
    if (!isScalar(value)) throw invalid(path, `${operator} takes a number, string, Date or boolean.`)
    if (value === null) return this.#oneOf(path, relation.endsWith('=') ? [null] : [])
    return this.#condition(path, { op: 'compare', relation, value })
  }

  #regex(path: Path, pattern: unknown, options: unknown): FilterNode {
    if (typeof pattern !== 'string' && !isRegExp(pattern)) throw invalid(path, '$regex takes a string or a RegExp.')
    if (options !== undefined && (typeof options !== 'string' || /[^imsux]/.test(options))) {
      throw invalid(path, '$options takes the letters i, m, s, u and x.')
    }
    let source = this.#copier.copy(typeof pattern === 'string' ? pattern : pattern.source, path) as string
    // g and y would make a test depend on the one before it.
    const flags = new Set(`${typeof pattern === 'string' ? '' : pattern.flags.replace(/[gy]/g, '')}${options ?? ''}`)
    if (flags.delete('x')) source = source.replace(/(\\.|\[(?:\\.|[^\]\\])*\])|\s+|#[^\n]*/gs, '$1')
    let regex: RegExp
    try {
      regex = new RegExp(source, [...flags].join(''))
    } catch (cause) {
      const reason = (cause as Error).message.split(': ').at(-1)
      throw invalid(path, `$regex is not a valid regular expression (${reason}).`)
    }
    return this.#condition(path, { op: 'regex', regex })
  }
}
