import type { QueryPartConstructor } from '../types/documents.ts'
import { OPERATORS } from './translate.ts'

/** Each operator but the comparisons has an opposite, such as `notLike`. */
const METHODS = Object.keys(OPERATORS).flatMap((name) =>
  name.endsWith('Than') ? name : [name, `not${name.charAt(0).toUpperCase()}${name.slice(1)}`],
)

/** No class, because `new` is optional. */
function Part(): object {
  return Object.create(Part.prototype)
}

for (const operator of METHODS) {
  Part.prototype[operator] = function (this: Record<string, object[]>, field: string, operand: unknown) {
    this[`$${operator}`] = [...(this[`$${operator}`] ?? []), { [field]: operand }]
    return this
  }
}

export const QueryPart = Part as QueryPartConstructor
