import type { FilterNode, Test } from './filter.ts'
import { canonicalText, isScalar, type Json, type JsonObject, jsonEqual } from './json.ts'
import { compareValues } from './order.ts'
import { literalValueAt, someValueAt } from './path.ts'

/** The meaning of a filter. SQL may only ever anticipate this answer. */
export function matches(node: FilterNode, subject: Json): boolean {
  switch (node.kind) {
    case 'and':
      return node.children.every((child) => matches(child, subject))
    case 'or':
      return node.children.some((child) => matches(child, subject))
    case 'not':
      return !matches(node.child, subject)
    case 'condition': {
      const { path, test } = node
      if (path.length === 0) return passes(test, subject)
      if (node.literal) return passes(test, literalValueAt(subject, path))
      const looksInside = test.op === 'oneOf' || test.op === 'compare' || test.op === 'regex'
      return someValueAt(
        subject,
        path,
        (value) =>
          passes(test, value) || (looksInside && Array.isArray(value) && value.some((item) => passes(test, item))),
      )
    }
  }
}

export function elementMatches({ filter, byFields }: Test & { op: 'elemMatch' }, element: Json): boolean {
  if (!byFields) return matches(filter, element)
  // The fields of a nested array are its positions.
  return (
    !isScalar(element) && matches(filter, Array.isArray(element) ? ({ ...element } as object as JsonObject) : element)
  )
}

/** Up to this many, comparing with each is quicker than spelling the value out. */
const FEW_CONTAINERS = 4
const containerTexts = new WeakMap<readonly Json[], Set<string>>()

function isAmong(containers: readonly Json[], value: Json): boolean {
  if (containers.length === 0) return false
  if (containers.length <= FEW_CONTAINERS) return containers.some((other) => jsonEqual(value, other))
  const texts = containerTexts.get(containers) ?? new Set(containers.map(canonicalText))
  containerTexts.set(containers, texts)
  return texts.has(canonicalText(value))
}

function passes(test: Test, value: Json | undefined): boolean {
  switch (test.op) {
    case 'oneOf':
      if (value === undefined) return test.scalars.has(null)
      return isScalar(value) ? test.scalars.has(value) : isAmong(test.containers, value)
    case 'compare': {
      if (typeof value !== typeof test.value) return false
      const sign = compareValues(value as Json, test.value)
      return sign === 0 ? test.relation.endsWith('=') : sign < 0 === test.relation.startsWith('<')
    }
    case 'sql':
      throw new Error('A test that only SQL can decide has reached the matcher.')
    case 'exists':
      return value !== undefined
    case 'regex':
      return typeof value === 'string' && test.regex.test(value)
    case 'size':
      return Array.isArray(value) && value.length === test.size
    case 'elemMatch':
      return Array.isArray(value) && value.some((element) => elementMatches(test, element))
  }
}
