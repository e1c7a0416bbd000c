import type { JsonObject } from '../../query/json.ts'
import { toStoredText } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import type { Table } from '../../store/context.ts'
import { withId } from '../bodies.ts'

/** For a collection that stores more than travels. Merges, conflicts and rejections see only what travels. */
export interface Codec {
  toStored(body: JsonObject): JsonObject
  toSent(stored: JsonObject): JsonObject
  /** Goes before sync writes these documents. `ids` is a JSON array of stored ids. */
  beforeWrite(ids: string): Statement[]
  /** Goes after these documents were pushed, pulled or merged. */
  afterExchange(ids: string): Statement[]
}

const AS_STORED: Codec = {
  toStored: (body) => body,
  toSent: (stored) => stored,
  beforeWrite: () => [],
  afterExchange: () => [],
}

export const codecOf = (target: Table & { readonly shape?: Codec }): Codec => target.shape ?? AS_STORED

export const sentBody = (target: Table, stored: JsonObject | null): JsonObject | null =>
  stored && codecOf(target).toSent(stored)

export const storedText = (target: Table, id: string, body: JsonObject): string =>
  toStoredText(withId(id, codecOf(target).toStored(body)))
