// What JSONStore takes an argument for. Unlike the store, it accepts instances of any class.

import { isPlainObject, isRecord } from '../../arguments.ts'
import { tagOf } from '../../query/json.ts'

export type UnknownRecord = Record<string, unknown>

export const asRecord = (value: unknown): UnknownRecord => (isRecord(value) ? value : {})

export const isAbsent = (value: unknown): value is null | undefined => value === undefined || value === null

export const isInteger = (value: unknown): value is number => Number.isInteger(value)

export const isText = (value: unknown): value is string => typeof value === 'string' && value !== ''

export const isAlphanumeric = (value: unknown): value is string =>
  typeof value === 'string' && /^[a-z\d]+$/i.test(value)

/** A promise, a Set or a Date has no members, and must not pass for `{}`, which as a query matches everything. */
export const isOpaque = (value: object): boolean => !isPlainObject(value) && Object.keys(value).length === 0

/** Whether `text`, the JSON of the value, has left out what it holds, as for a promise, a Map or a Blob. */
export const isLostInJson = (value: object, text: string): boolean =>
  typeof (value as UnknownRecord).then === 'function' || (text === '{}' && tagOf(value) !== 'Object')

export const isFlat = (value: unknown): value is UnknownRecord =>
  isRecord(value) && !isOpaque(value) && Object.values(value).every((member) => typeof member !== 'object')

/** Holds for an empty array too. */
export function isListOf<T>(value: unknown, isItem: (item: unknown) => item is T): value is T[] {
  return Array.isArray(value) && value.findIndex((item) => !isItem(item)) < 0
}

export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value])

export const convertsToInteger = (value: unknown): boolean =>
  typeof value !== 'symbol' && (typeof value !== 'object' || value === null) && Number.isInteger(Number(value))

export const isDocument = (value: unknown): value is { _id: unknown; json: UnknownRecord } =>
  isRecord(value) && convertsToInteger(value._id) && isRecord(value.json)

/** The number of a document, or the number itself. */
export const numberOf = (target: unknown): number => Number(isRecord(target) ? target._id : target)

export const flagOf = (value: unknown, fallback: boolean): boolean => (typeof value === 'boolean' ? value : fallback)
