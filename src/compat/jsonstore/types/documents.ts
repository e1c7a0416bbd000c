export type AnyJson = Record<string, unknown>

export interface JSONStoreDocument<T = AnyJson> {
  _id: number
  json: T
}

export type Operation = 'add' | 'replace' | 'remove'

export interface DirtyDocument<T = AnyJson> extends JSONStoreDocument<T> {
  _operation: Operation
  /** Names this change. Hand it back to `markClean` as it is. */
  _dirty: string
}

export type FieldValue = string | number | boolean

/** Values by search field, additional field or `_id`. All must match. */
export type FlatQuery = Record<string, FieldValue>

type Operator<Operand> = (field: string, operand: Operand) => QueryPart

/** Clauses that must all hold. */
export interface QueryPart {
  equal: Operator<FieldValue>
  notEqual: Operator<FieldValue>
  /** Contains, ignoring case. */
  like: Operator<FieldValue>
  notLike: Operator<FieldValue>
  /** Starts with. */
  rightLike: Operator<FieldValue>
  notRightLike: Operator<FieldValue>
  /** Ends with. */
  leftLike: Operator<FieldValue>
  notLeftLike: Operator<FieldValue>
  lessThan: Operator<FieldValue>
  lessOrEqualThan: Operator<FieldValue>
  greaterThan: Operator<FieldValue>
  greaterOrEqualThan: Operator<FieldValue>
  /** Both ends count. */
  between: Operator<readonly FieldValue[]>
  notBetween: Operator<readonly FieldValue[]>
  inside: Operator<readonly FieldValue[]>
  notInside: Operator<readonly FieldValue[]>
}

export interface QueryPartConstructor {
  (): QueryPart
  new (): QueryPart
}

/** A part written by hand, such as `{ $lessThan: [{ age: 5 }] }`. */
export type PlainQueryPart = {
  [Name in keyof QueryPart as `$${Name}`]?: readonly Record<string, Parameters<QueryPart[Name]>[1]>[]
}
