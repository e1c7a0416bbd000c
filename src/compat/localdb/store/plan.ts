// SQL that lets through at least the records that a query matches. `isMatch` has the last word.

import { EVERYTHING, type FilterNode, join, NOTHING } from '../../../query/filter.ts'
import { isIdPath } from '../../../query/path.ts'
import { allOf, anyOf, type Fragment, negate, raw, TRUE } from '../../../query/sql/fragment.ts'
import { hasPositions, isSqlPath } from '../../../query/sql/json-path.ts'
import { keyAt, MANY_KEYS } from '../../../query/sql/key.ts'
import { oneOf } from '../../../query/sql/key-test.ts'
import { columnOf, type Layout } from '../../../query/sql/layout.ts'
import { type Plan, planQuery } from '../../../query/sql/plan.ts'
import { prefilter } from '../../../query/sql/prefilter.ts'
import { compileWhere } from '../../../query/sql/where.ts'
import { isPending } from '../../../store/read/with-pending.ts'
import type { Leaf } from '../criteria.ts'
import type { ItemQuery } from '../query.ts'
import { dependsOnLog, isFlagPath, storedPath } from './documents.ts'

/** The order must not depend on the change log. */
export function planItems({ alternatives, filter, order }: ItemQuery, layout: Layout): Plan {
  const stored = alternatives.map((leaves) => leaves.map((leaf) => ({ ...leaf, path: storedPath(leaf.path) })))
  const criteria = anyOf(stored.map((leaves) => allOf(leaves.map((leaf) => leafCondition(leaf, layout)))))
  const extra = storedFilter(filter, true)
  // Read as a filter, the criteria mean something else, but name the same paths: enough to choose an index by.
  const likeness = join(
    'or',
    stored.map((leaves) => join('and', leaves)),
  )
  const keys = order.keys.map((key) => ({ ...key, path: storedPath(key.path) }))
  const plan = planQuery(join('and', [likeness, extra]), { ...order, keys }, layout)
  return { ...plan, condition: allOf([criteria, compileWhere(extra, layout).condition]), exact: false }
}

/** A path's key is its literal value, unless the path meets an array. So an index serves without its elements. */
function leafCondition(leaf: Leaf, layout: Layout): Fragment {
  const { path, test } = leaf
  if (isFlagPath(path) && test.scalars.size === 1 && !test.scalars.has(null)) {
    return test.scalars.has(true) ? isPending(layout.table) : negate(isPending(layout.table))
  }
  if (isIdPath(path)) return compileWhere(leaf, layout).condition
  // What lies beyond an array is absent, and a numeric key would find an element there.
  const takesAbsent = test.scalars.has(null)
  if (dependsOnLog(path) || !isSqlPath(path) || (takesAbsent && hasPositions(path))) return TRUE
  const indexed = layout.columns.has(columnOf(path))
  const key = indexed ? columnOf(path) : keyAt('doc', path)
  const atArray = takesAbsent || test.containers.length > 0 ? [raw(`${key}=${MANY_KEYS}`)] : []
  const passes = anyOf([oneOf(key, [...test.scalars]), ...atArray])
  return indexed ? passes : allOf([prefilter(path, test), passes])
}

/** The filter for documents. Where only the change log knows, it errs towards `lenient`. */
function storedFilter(node: FilterNode, lenient: boolean): FilterNode {
  if (node.kind === 'not') return { ...node, child: storedFilter(node.child, !lenient) }
  if (node.kind !== 'condition')
    return { ...node, children: node.children.map((child) => storedFilter(child, lenient)) }
  if (dependsOnLog(node.path)) return lenient ? EVERYTHING : NOTHING
  return { ...node, path: storedPath(node.path) }
}
