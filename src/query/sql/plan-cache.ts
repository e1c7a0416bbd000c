import { conjuncts, type FilterNode } from '../filter.ts'
import type { Order } from '../order.ts'
import { bindsAsItIs } from './key.ts'
import { columnOf, type Layout } from './layout.ts'
import { type Plan, planQuery } from './plan.ts'

const plans = new WeakMap<Layout, Map<string, Plan>>()
const MAX_PLANS = 200

/**
 * `planQuery`, remembered for the commonest filters: comparisons of indexed paths with one value each. Such a query
 * is so quick that planning it anew would add a third to its time.
 */
export function cachedPlan(filter: FilterNode, order: Order, layout: Layout): Plan {
  const values: (string | number)[] = []
  let shape = order.idDescending ? '-' : '+'
  for (const key of order.keys) shape += columnOf(key.path) + (key.descending ? '-' : '+')
  for (const node of conjuncts(filter)) {
    if (node.kind !== 'condition' || node.literal || node.index) return planQuery(filter, order, layout)
    const { test } = node
    const isEquality = test.op === 'oneOf' && test.scalars.size === 1 && test.containers.length === 0
    const value = isEquality ? test.scalars.values().next().value : test.op === 'compare' ? test.value : undefined
    if (!bindsAsItIs(value)) return planQuery(filter, order, layout)
    shape += ` ${columnOf(node.path)}${test.op === 'compare' ? test.relation : '='}${typeof value}`
    values.push(value)
  }

  const known = plans.get(layout) ?? new Map<string, Plan>()
  const plan = known.get(shape)
  if (plan) return { ...plan, condition: { sql: plan.condition.sql, params: values } }

  const made = planQuery(filter, order, layout)
  // Only then is the SQL the same for other values, with each bound once and in this order.
  const { params } = made.condition
  const isReusable = made.exact && params.length === values.length && params.every((param, n) => param === values[n])
  if (isReusable && known.size < MAX_PLANS) plans.set(layout, known.set(shape, made))
  return made
}
