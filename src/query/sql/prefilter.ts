import type { JsonScalar } from '../json.ts'
import type { Path } from '../path.ts'
import { allOf, bind, type Fragment, sql, TRUE } from './fragment.ts'
import { hasPositions, keyPath } from './json-path.ts'
import { keyOf } from './key.ts'
import type { KeyTest } from './key-test.ts'

/** Searching the text is several times faster than parsing it. */
const textHolds = (pattern: string) => sql`doc GLOB ''||${bind(`*${pattern}*`)}`

/**
 * A cheap test that no matching document fails, for a path without an index. It looks at the document once, where
 * the path's key takes two looks or more for each comparison.
 */
export function prefilter(path: Path, test: KeyTest): Fragment {
  const equal = test.op === 'oneOf' && test.containers.length === 0 && test.scalars.size === 1
  const value = test.op === 'compare' ? test.value : equal ? (test.scalars.values().next().value as JsonScalar) : null
  if (equal && typeof value === 'string') {
    // These characters are never escaped, in the text or in a pattern.
    const ending = /[\w @.:-]{1,40}$/.exec(value.slice(-40))?.[0]
    return ending ? textHolds(`${ending}"`) : TRUE
  }
  if (typeof value !== 'number' || hasPositions(path)) return TRUE
  // An array, or a path that breaks off at one, comes out as text, which SQLite sorts above every number.
  const found = `coalesce(json_extract(doc,${keyPath(path)}),'')`
  // A stored number has one spelling, and a comma or a closing bracket follows it.
  if (test.op !== 'compare') return allOf([textHolds(`${value}[],}]`), sql`min(${found},'') IN (${keyOf(value)},'')`])
  if (test.relation.startsWith('>')) return sql`${found}>=${keyOf(value)}`
  const above = value + Math.max(1, Math.abs(value) / 1024)
  return Number.isFinite(above) ? sql`${found} NOT BETWEEN ${keyOf(above)} AND 9e999` : TRUE
}
