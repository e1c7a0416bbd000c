import type { JsonObject } from '../../query/json.ts'
import { toStoredText } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import type { InternalCollection } from '../../store/internal/index.ts'
import { withId } from '../bodies.ts'
import type { RuleTree } from '../merge-rules.ts'

/** For a collection that stores more than travels. Merges, conflicts and rejections see only what travels. */
export interface Codec {
  toStored(body: JsonObject): JsonObject
  toSent(stored: JsonObject): JsonObject
  /** Goes before sync writes these documents. `ids` is a JSON array of stored ids. */
  beforeWrite(ids: string): Statement[]
  /** Goes after these documents were pushed, pulled or merged. */
  afterExchange(ids: string): Statement[]
}

export const AS_STORED: Codec = {
  toStored: (body) => body,
  toSent: (stored) => stored,
  beforeWrite: () => [],
  afterExchange: () => [],
}

export interface SyncedCollection extends InternalCollection {
  readonly codec: Codec
  readonly rules: RuleTree | undefined
}

export const sentBody = ({ codec }: SyncedCollection, stored: JsonObject | null): JsonObject | null =>
  stored && codec.toSent(stored)

export const storedText = ({ codec }: SyncedCollection, id: string, body: JsonObject): string =>
  toStoredText(withId(id, codec.toStored(body)))
