import { conjuncts, type FilterNode } from '../filter.ts'
import type { Order } from '../order.ts'
import { isIdPath } from '../path.ts'
import { isKeyTest, literalPrefix } from './key-test.ts'
import { columnOf, type IndexLayout, type Layout, ROW_NUMBER } from './layout.ts'
import { type Term, termsOf } from './terms.ts'
import { compileWhere, impliedByElement, type Where } from './where.ts'

export interface Plan extends Where {
  readonly layout: Layout
  readonly order: Order
  readonly terms: readonly Term[]
  /**
   * An index that gives the rows in order and serves the filter as well as any other, so that reading on from a
   * position costs the same however deep it is. `id` is the index of ids.
   */
  readonly walk: IndexLayout | 'id' | undefined
}

export function planQuery(filter: FilterNode, order: Order, layout: Layout): Plan {
  const { condition, exact } = compileWhere(filter, layout)
  const nodes = conjuncts(filter)
  const narrowing = nodes.flatMap((node) => narrowingColumns(node, layout))
  const walk = chooseWalk(nodes, narrowing, order, layout)
  return { condition, exact, layout, order, walk, terms: termsOf(order, layout, walk !== undefined) }
}

/**
 * An index cannot give its keys downwards and their ties upwards, so SQLite would sort each run of ties, however long.
 * Reading it plainly backwards and turning the runs round afterwards costs only what is read.
 */
export function walksBackwards({ walk, order }: Plan): boolean {
  return typeof walk === 'object' && order.keys[0]?.descending === true && !order.idDescending
}

/** The indexed columns through which SQLite could find this filter's rows. */
function narrowingColumns(node: FilterNode, layout: Layout): string[] {
  if (node.kind === 'not') return []
  if (node.kind !== 'condition') {
    const children = node.children.map((child) => narrowingColumns(child, layout))
    return node.kind === 'or' && children.some((columns) => columns.length === 0) ? [] : children.flat()
  }
  const { path, test } = node
  if (node.index === 'skip') return []
  if (test.op === 'elemMatch') return narrowingColumns(impliedByElement(path, test), layout)
  if (!isKeyTest(test) || (test.op === 'regex' && literalPrefix(test.regex) === '')) return []
  if (isIdPath(path) || path === ROW_NUMBER) return ['id']
  const column = columnOf(path)
  return layout.indexes.some((index) => index.columns[0] === column) ? [column] : []
}

function chooseWalk(nodes: readonly FilterNode[], narrowing: string[], order: Order, layout: Layout): Plan['walk'] {
  const { keys } = order
  if (keys.length === 0 && narrowing.every((column) => column === 'id')) return 'id'
  if (keys.some((key) => key.descending !== keys[0]?.descending)) return undefined
  const sorted = keys.map((key) => columnOf(key.path))
  const fixed = nodes.flatMap((node) =>
    node.kind === 'condition' &&
    node.test.op === 'oneOf' &&
    node.test.scalars.size === 1 &&
    !node.test.containers.length
      ? columnOf(node.path)
      : [],
  )
  let best: IndexLayout | undefined
  for (const index of layout.indexes) {
    const { columns } = index
    const start = columns.length - sorted.length
    const serves =
      start >= 0 &&
      columns.every((column, place) => (place < start ? fixed.includes(column) : column === sorted[place - start])) &&
      columns.every((column) => !layout.columns.get(column)?.hasArrays) &&
      narrowing.every((column) => columns.includes(column))
    if (serves && columns.length > (best?.columns.length ?? 0)) best = index
  }
  return best
}
