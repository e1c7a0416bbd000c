import type { Json, JsonScalar } from './json.ts'
import type { Path } from './path.ts'
import type { Fragment } from './sql/fragment.ts'

/** A parsed filter. The matcher and the SQL compiler both read it. */
export type FilterNode =
  | { readonly kind: 'and' | 'or'; readonly children: readonly FilterNode[] }
  | { readonly kind: 'not'; readonly child: FilterNode }
  | Condition

export interface Condition {
  readonly kind: 'condition'
  /** Empty inside `$elemMatch`, for a test of the element itself. */
  readonly path: Path
  readonly test: Test
  /** For `oneOf`: the path goes through objects alone, and an array at its end is one value. No operator sets this. */
  readonly literal?: true
  /**
   * For a caller that chooses the index itself: `search` lets SQLite search this path's, and `skip` has it test each
   * row instead. The path must be indexed, and lead through objects to a string, a number or a list of those.
   */
  readonly index?: 'search' | 'skip'
}

export type Relation = '<' | '<=' | '>' | '>='

export type Test =
  /** `$eq` and `$in`. */
  | { readonly op: 'oneOf'; readonly scalars: ReadonlySet<JsonScalar>; readonly containers: readonly Json[] }
  | { readonly op: 'compare'; readonly relation: Relation; readonly value: string | number | boolean }
  /** A test of an index key that no operator can express. It needs `index`, as the matcher cannot decide it. */
  | { readonly op: 'sql'; readonly passes: (key: string) => Fragment; readonly isRange: boolean }
  | { readonly op: 'exists' }
  | { readonly op: 'regex'; readonly regex: RegExp }
  | { readonly op: 'size'; readonly size: number }
  /** With `byFields`, the filter names fields of the element, which must have some. */
  | { readonly op: 'elemMatch'; readonly filter: FilterNode; readonly byFields: boolean }

export const EVERYTHING: FilterNode = { kind: 'and', children: [] }
export const NOTHING: FilterNode = { kind: 'or', children: [] }

/** Joins filters, flattening those of the same kind. */
export function join(kind: 'and' | 'or', nodes: readonly FilterNode[]): FilterNode {
  if (nodes.length === 1) return nodes[0] as FilterNode
  return { kind, children: nodes.flatMap((node) => (node.kind === kind ? node.children : node)) }
}

/** The filters that must all hold for this one to. */
export function conjuncts(node: FilterNode): readonly FilterNode[] {
  return node.kind === 'and' ? node.children : [node]
}

/** The same filter for documents that keep their values at other paths. */
export function mapPaths(node: FilterNode, map: (path: Path) => Path): FilterNode {
  if (node.kind === 'condition') return { ...node, path: map(node.path) }
  if (node.kind === 'not') return { ...node, child: mapPaths(node.child, map) }
  return { ...node, children: node.children.map((child) => mapPaths(child, map)) }
}
