import type { QueryPartConstructor } from '../types/documents.ts'

const OPERATORS = [
  'equal',
  'notEqual',
  'like',
  'notLike',
  'rightLike',
  'notRightLike',
  'leftLike',
  'notLeftLike',
  'lessThan',
  'lessOrEqualThan',
  'greaterThan',
  'greaterOrEqualThan',
  'between',
  'notBetween',
  'inside',
  'notInside',
]

/** No class, because `new` is optional. */
function Part(): object {
  return Object.create(Part.prototype)
}

for (const operator of OPERATORS) {
  Part.prototype[operator] = function (this: Record<string, object[]>, field: string, operand: unknown) {
    this[`$${operator}`] = [...(this[`$${operator}`] ?? []), { [field]: operand }]
    return this
  }
}

export const QueryPart = Part as QueryPartConstructor
