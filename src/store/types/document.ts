import type { EscapedPath } from '../../query/path.ts'

/** The type of a document in a collection that has none of its own. */
export interface AnyDocument {
  [key: string]: unknown
}

/**
 * In a generic function, where `T` is not known yet, TypeScript cannot work out the types below and would accept no
 * argument. There this accepts a `Loose`. Once `T` is known it is `never`, and so loosens nothing.
 */
type WhileGeneric<T, Loose> = (T extends unknown ? never : { loose: Loose })['loose']

/** What the store refuses, because JSON would change it. */
type Unstorable =
  | bigint
  | symbol
  | ((...parameters: never[]) => unknown)
  | RegExp
  | ReadonlyMap<unknown, unknown>
  | ReadonlySet<unknown>
  | PromiseLike<unknown>
  | ArrayBufferLike
  | ArrayBufferView
  | { arrayBuffer(): unknown }

/** No value has this type, and the compiler's error quotes its key. */
interface NotJson {
  'a document holds only JSON values and dates': never
}

/** A value as it comes out of the store, where a `Date` is a string. */
type AsJson<T> = T extends Date
  ? string
  : T extends string | number | boolean
    ? T
    : T extends Unstorable
      ? T & NotJson
      : { [K in keyof T]: AsJson<T[K]> }

/** Where the store holds a string, a `Date` is accepted too. */
type OrDate<T> = T extends Date
  ? Date | string
  : T extends string
    ? string extends T
      ? T | Date
      : T
    : T extends number | boolean | null | undefined
      ? T
      : T extends Unstorable
        ? NotJson
        : { [K in keyof T]: OrDate<T[K]> }

type WithoutId<T> = { [K in keyof T as K extends '_id' ? never : K]: T[K] }

/** A document as the store gives it back. */
export type Stored<T> = (string extends keyof T ? T : AsJson<T>) & { _id: string }

/** A document as the store takes it. */
export type NewDocument<T> =
  | ((string extends keyof T ? T | (AnyDocument extends T ? object : never) : OrDate<WithoutId<T>>) & { _id?: string })
  | WhileGeneric<T, T | object>

type Leaf = string | number | boolean | null | undefined | Date
type Shallower = [never, 0, 1, 2, 3, 4, 5]

/** Past the depth that is checked, any path goes. */
type PathsBelow<T, Depth extends number> = T extends Leaf
  ? never
  : Depth extends 0
    ? string
    : T extends readonly (infer Item)[]
      ? `${number}` | `${number}.${PathsBelow<Item, Shallower[Depth]>}` | PathsBelow<Item, Shallower[Depth]>
      : unknown extends T
        ? string
        : { [K in keyof T & string]: K | `${K}.${PathsBelow<T[K], Shallower[Depth]>}` }[keyof T & string]

/** The dotted paths of a document type. */
export type FieldPath<T> = '_id' | PathsBelow<T, 6> | EscapedPath | WhileGeneric<T, string>

/** The type at a dotted path. */
export type ValueAt<T, P extends string> = unknown extends T
  ? unknown
  : T extends Leaf
    ? undefined
    : T extends readonly (infer Item)[]
      ? P extends `${number}.${infer Rest}`
        ? ValueAt<Item, Rest>
        : P extends `${number}`
          ? Item
          : ValueAt<Item, P>
      : P extends `${infer Key extends keyof T & string}.${infer Rest}`
        ? ValueAt<T[Key], Rest>
        : P extends keyof T
          ? T[P]
          : P extends '_id'
            ? string
            : P extends EscapedPath
              ? unknown
              : undefined

export type ItemOf<V> = V extends readonly (infer Item)[] ? Item : V
type Operand<V> = unknown extends V ? unknown : OrDate<Exclude<V | ItemOf<V>, undefined>> | null
type Pattern<V> = [Extract<ItemOf<V>, string | Date>] extends [never] ? (unknown extends V ? RegExp : never) : RegExp

/** What a filter can ask of one path. */
export interface Operators<V> {
  $eq?: Operand<V>
  $ne?: Operand<V>
  $gt?: Operand<ItemOf<V>>
  $gte?: Operand<ItemOf<V>>
  $lt?: Operand<ItemOf<V>>
  $lte?: Operand<ItemOf<V>>
  $in?: readonly (Operand<V> | Pattern<V>)[]
  $nin?: readonly (Operand<V> | Pattern<V>)[]
  $exists?: boolean
  $regex?: string | RegExp
  $options?: string
  $size?: number
  $all?: readonly (Operand<V> | Pattern<V> | { $elemMatch: ElementTest<ItemOf<V>> })[]
  $elemMatch?: ElementTest<ItemOf<V>>
  $not?: Operators<V> | Pattern<V>
}

type ElementTest<Item> =
  Operators<Item> | (unknown extends Item ? AnyDocument : Item extends Leaf ? never : Filter<Item>)

/** A filter as in MongoDB. */
export type Filter<T = AnyDocument> = CheckedFilter<T> | WhileGeneric<T, AnyDocument | Partial<T>>

type CheckedFilter<T> = string extends keyof T
  ? AnyDocument
  : { [P in FieldPath<T>]?: Operand<ValueAt<T, P>> | Pattern<ValueAt<T, P>> | Operators<ValueAt<T, P>> } & {
      $and?: readonly Filter<T>[]
      $or?: readonly Filter<T>[]
      $nor?: readonly Filter<T>[]
    }

/** 1 sorts upwards and -1 downwards. */
export type Sort<T = AnyDocument> =
  ([T] extends [unknown] ? { [P in FieldPath<T>]?: 1 | -1 } : never) | WhileGeneric<T, Record<string, 1 | -1>>

type PathsOf<T, Kind> = {
  [P in FieldPath<T> as unknown extends ValueAt<T, P>
    ? P
    : [Extract<ValueAt<T, P>, Kind>] extends [never]
      ? never
      : P]: ItemOf<NonNullable<ValueAt<T, P>>>
}
type Given<V> = [keyof V] extends [never] ? unknown : OrDate<V>
type Additions<Items> = { [P in keyof Items]?: Given<Items[P]> | { $each: readonly Given<Items[P]>[] } }
type Removals<Items> = { [P in keyof Items]?: Given<Items[P]> | Pattern<Items[P]> | ElementTest<Items[P]> }

export interface UpdateOperators<T = AnyDocument> {
  $set?: { [P in FieldPath<T>]?: unknown extends ValueAt<T, P> ? unknown : OrDate<ValueAt<T, P>> }
  $unset?: { [P in FieldPath<T>]?: true | 1 | '' }
  $inc?: { [P in keyof PathsOf<T, number>]?: number }
  $push?: Additions<PathsOf<T, readonly unknown[]>>
  $addToSet?: Additions<PathsOf<T, readonly unknown[]>>
  $pull?: Removals<PathsOf<T, readonly unknown[]>>
}

/** Operators, or a function that returns the new document or changes the one it is given. */
export type Update<T = AnyDocument> =
  | UpdateOperators<T>
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that returns nothing must be accepted
  | ((document: Stored<T>) => NewDocument<T> | void)
  | WhileGeneric<T, { [Operator in keyof UpdateOperators]?: AnyDocument | Partial<T> }>

type TopKey<P> = P extends `${infer Key}.${string}` ? Key : P
type DeepPartial<T> = T extends Leaf
  ? T
  : T extends readonly (infer Item)[]
    ? DeepPartial<Item>[]
    : { [K in keyof T]?: DeepPartial<T[K]> }

/** What `fields` leaves of a document. Without it, `P` is `never` and the document is whole. */
export type Projected<T, P extends string> = [P] extends [never]
  ? Stored<T>
  : string extends keyof T
    ? Stored<T>
    : Pick<Stored<T>, '_id' | (P & keyof Stored<T>)> &
        DeepPartial<Pick<Stored<T>, Exclude<TopKey<P>, P> & keyof Stored<T>>>
