// What travels is the app's `json`, with the values of additional fields in `_keys`. Each device works out its own
// search keys. A member of the app's called `_id`, `_keys`, `__id` and so on travels with one more underscore.

import { isObject, type JsonObject } from '../../../query/json.ts'
import type { Codec } from '../../../sync/local/codec.ts'
import { renameKeys } from '../../rename-keys.ts'
import type { OpenCollection } from '../data/collection.ts'
import { additionalIn, FOREIGN, keysOf, type StoredRecord } from '../data/records.ts'

const RESERVED = /^_+(?:id|keys)$/

export function jsonOf({ _id, _keys, ...members }: JsonObject): JsonObject {
  return renameKeys(members, RESERVED, (key) => key.slice(1))
}

export function codecFor({ definition, numbered }: OpenCollection): Codec {
  return {
    toStored(body) {
      const json = jsonOf(body)
      const given = Object.entries(isObject(body._keys) ? body._keys : {})
      const foreign = given.filter(([field]) => !definition.additionalFields.has(field))
      const additional = given.filter(([field]) => definition.additionalFields.has(field))
      if (foreign.length > 0) additional.push([FOREIGN, Object.fromEntries(foreign)])
      return { keys: { ...keysOf(definition, json, Object.fromEntries(additional)) }, json }
    },
    toSent(stored) {
      const { keys, json = {} } = stored as StoredRecord
      const { [FOREIGN]: foreign, ...declared } = additionalIn(definition, keys)
      const given = Object.entries({ ...(isObject(foreign) && foreign), ...declared })
      const kept = given.filter(([, value]) => value !== null)
      return {
        ...renameKeys(json, RESERVED, (key) => `_${key}`),
        ...(kept.length > 0 && { _keys: Object.fromEntries(kept) }),
      }
    },
    beforeWrite: (ids) => numbered.restoreNumbers(ids),
    afterExchange: (ids) => numbered.updateNotes(ids),
  }
}
