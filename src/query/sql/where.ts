import { type Condition, conjuncts, type FilterNode, join, type Test } from '../filter.ts'
import { isIdPath, isPosition, overlap, type Path } from '../path.ts'
import { allOf, anyOf, FALSE, type Fragment, negate, raw, sql, TRUE } from './fragment.ts'
import { atPath, hasPositions, isSqlPath, keyPath } from './json-path.ts'
import { crossesArray, keyAt, MANY_KEYS } from './key.ts'
import { isDecidedByKey, isKeyTest, type KeyTest, keyPasses, oneOf } from './key-test.ts'
import { columnOf, elementTableOf, type Layout } from './layout.ts'
import { prefilter } from './prefilter.ts'

/** SQL for a filter, over a collection's table. It is never NULL. */
export interface Where {
  readonly condition: Fragment
  /** Whether it holds for the matching documents and no others. */
  readonly exact: boolean
}

/** `possible` holds for at least the matching documents, `certain` for at most those. */
export type Bound = 'possible' | 'certain'

// Older SQLite has a parser stack of 100, which deeper nesting would overflow.
const MAX_NESTING = 8

export function compileWhere(filter: FilterNode, layout: Layout, bound: Bound = 'possible'): Where {
  const compiler = new WhereCompiler(layout)
  return { condition: compiler.node(filter, bound, 0), exact: compiler.exact }
}

/** What `$elemMatch` implies for the document as a whole, in conditions that an index can serve. */
export function impliedByElement(path: Path, test: Test & { op: 'elemMatch' }): FilterNode {
  const implied = conjuncts(test.filter).filter(
    (node): node is Condition =>
      node.kind === 'condition' &&
      isKeyTest(node.test) &&
      // These can hold for an array within the array, which a dotted path does not enter.
      !(
        test.byFields &&
        (isPosition(node.path[0] as string) || (node.test.op === 'oneOf' && node.test.scalars.has(null)))
      ),
  )
  return join(
    'and',
    implied.map((node) => ({ ...node, path: [...path, ...node.path] })),
  )
}

class WhereCompiler {
  exact = true
  readonly #layout: Layout

  constructor(layout: Layout) {
    this.#layout = layout
  }

  node(node: FilterNode, bound: Bound, depth: number): Fragment {
    if (node.kind === 'condition') {
      if (this.#isComputed(node)) return this.#undecided(bound, this.#computed(node))
      if (node.literal) return this.#undecided(bound, this.#literal(node))
      return this.#condition(node, bound, depth)
    }
    if (depth > MAX_NESTING) return this.#undecided(bound)
    if (node.kind === 'not')
      return negate(this.node(node.child, bound === 'possible' ? 'certain' : 'possible', depth + 1))
    if (node.kind === 'or') return anyOf(node.children.map((child) => this.node(child, bound, depth + 1)))
    // Both ends of a range go into one test, or an index with arrays in it would be searched from one end only.
    const byColumn = new Map<string, KeyTest[]>()
    const parts: Fragment[] = []
    for (const child of node.children) {
      const column =
        child.kind === 'condition' && child.test.op === 'compare' && !child.index ? columnOf(child.path) : ''
      if (this.#layout.columns.get(column)?.hasArrays && !this.#isComputed(child as Condition)) {
        byColumn.set(column, [...(byColumn.get(column) ?? []), (child as Condition).test as KeyTest])
      } else parts.push(this.node(child, bound, depth + 1))
    }
    for (const [column, tests] of byColumn) parts.push(this.#keyOrElements(column, tests))
    return allOf(parts)
  }

  /** Leaves the answer to the matcher, among the documents that `possible` lets through. */
  #undecided(bound: Bound, possible: Fragment = TRUE): Fragment {
    this.exact = false
    return bound === 'possible' ? possible : FALSE
  }

  #condition({ path, test, index }: Condition, bound: Bound, depth: number): Fragment {
    if (index && isKeyTest(test)) return this.#hinted(path, test, index)
    if (!isSqlPath(path)) return this.#undecided(bound)
    if (isKeyTest(test)) return isIdPath(path) ? this.#id(test, bound) : this.#value(path, test, bound)
    if (test.op === 'exists') {
      const found = raw(`${atPath('json_type', 'doc', path)} IS NOT NULL`)
      if (path.length === 1) return found
      return anyOf([found, this.#undecided(bound, raw(crossesArray('doc', path)))])
    }
    // What follows lets only arrays through, so a new kind of test needs a case above.
    test.op satisfies 'size' | 'elemMatch'
    if (bound === 'certain') return this.#undecided(bound)
    const column = columnOf(path)
    const isArray = this.#layout.columns.has(column) ? column : keyAt('doc', path)
    const implied = test.op === 'elemMatch' ? this.node(impliedByElement(path, test), bound, depth + 1) : TRUE
    return this.#undecided(bound, allOf([implied, raw(`${implied === TRUE ? '' : '+'}${isArray}=${MANY_KEYS}`)]))
  }

  #isComputed({ path }: Condition): boolean {
    const { computed } = this.#layout
    return computed !== undefined && overlap(path, computed.path)
  }

  /** Narrows only a literal test of the boolean itself. */
  #computed({ path, test, literal }: Condition): Fragment {
    const { computed } = this.#layout
    if (!literal || test.op !== 'oneOf' || path.length !== computed?.path.length) return TRUE
    if (test.scalars.size !== 1 || test.scalars.has(null)) return TRUE
    return test.scalars.has(true) ? computed.isTrue : negate(computed.isTrue)
  }

  /** A path's key is its literal value, unless the path meets an array. So an index serves without its elements. */
  #literal({ path, test }: Condition): Fragment {
    if (test.op !== 'oneOf' || !isSqlPath(path)) return TRUE
    if (isIdPath(path)) return this.#id(test, 'possible')
    // What lies beyond an array is absent, and a numeric key would find an element there.
    const takesAbsent = test.scalars.has(null)
    if (takesAbsent && hasPositions(path)) return TRUE
    const isIndexed = this.#layout.columns.has(columnOf(path))
    const key = isIndexed ? columnOf(path) : keyAt('doc', path)
    const atArray = takesAbsent || test.containers.length > 0 ? raw(`${key}=${MANY_KEYS}`) : FALSE
    const passes = anyOf([oneOf(key, [...test.scalars]), atArray])
    return isIndexed ? passes : allOf([prefilter(path, test), passes])
  }

  /** The id column would turn a number into text before comparing, so only strings are put to it. */
  #id(test: KeyTest, bound: Bound): Fragment {
    if (test.op === 'regex' || test.op === 'sql') return this.#undecided(bound, keyPasses('id', test))
    if (test.op === 'compare') return typeof test.value === 'string' ? keyPasses('id', test) : FALSE
    const ids = [...test.scalars].filter((value) => typeof value === 'string')
    return oneOf('id', ids)
  }

  #value(path: Path, test: KeyTest, bound: Bound): Fragment {
    const column = columnOf(path)
    const indexed = this.#layout.columns.get(column)
    if (!indexed) {
      const key = keyAt('doc', path)
      this.exact = false
      if (bound === 'certain')
        return isDecidedByKey(test) ? allOf([prefilter(path, test), keyPasses(key, test)]) : FALSE
      return allOf([prefilter(path, test), anyOf([keyPasses(key, test), raw(`${key}=${MANY_KEYS}`)])])
    }
    const passes = indexed.hasArrays ? this.#keyOrElements(column, [test]) : keyPasses(column, test)
    if (isDecidedByKey(test)) return passes
    // An empty array has no element to be listed under.
    const wantsEmpty =
      test.op === 'oneOf' && test.containers.some((value) => Array.isArray(value) && value.length === 0)
    return this.#undecided(bound, wantsEmpty ? anyOf([passes, raw(`${column}=${MANY_KEYS}`)]) : passes)
  }

  /** A plus before a column keeps SQLite from using its index. */
  #hinted(path: Path, test: KeyTest, index: Condition['index']): Fragment {
    const column = columnOf(path)
    if (!this.#layout.columns.get(column)?.hasArrays) return keyPasses(index === 'skip' ? `+${column}` : column, test)
    if (index === 'search') return this.#keyOrElements(column, [test])
    return sql`EXISTS(SELECT 1 FROM json_each(doc,${keyPath(path)}) e WHERE ${keyPasses('e.value', test)})`
  }

  #keyOrElements(column: string, tests: readonly KeyTest[]): Fragment {
    const elements = elementTableOf(this.#layout.table, column)
    return anyOf([
      allOf(tests.map((test) => keyPasses(column, test))),
      allOf(tests.map((test) => sql`rid IN (SELECT owner FROM ${elements} WHERE ${keyPasses('k', test)})`)),
    ])
  }
}
