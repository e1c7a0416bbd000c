// A record as a document of an ordinary collection. `_id` is its `localId`, and a member of its own called `_id`,
// `__id` and so on has one more underscore. `flags.toBeSynchronised` is never stored as true: the change log is the one
// place that knows, so the two cannot disagree, whoever writes or acknowledges.

import { isObject, type JsonDocument, type JsonObject } from '../../../query/json.ts'
import type { Path } from '../../../query/path.ts'
import type { WithPending } from '../../../store/internal/index.ts'
import { renameKeys } from '../../rename-keys.ts'
import type { JsonItem } from '../item.ts'

const FLAG = 'toBeSynchronised'
export const FLAG_PATH: Path = ['flags', FLAG]
const ID_LIKE = /^_+id$/

const isFlagged = ({ flags }: JsonObject) => isObject(flags) && flags[FLAG] === true

function withFlag(object: JsonObject, value: boolean): JsonObject {
  const flags = object.flags ?? {}
  return isObject(flags) ? { ...object, flags: { ...flags, [FLAG]: value } } : object
}

export function toDocument(item: JsonItem): WithPending {
  const pending = isFlagged(item)
  const members = renameKeys(pending ? withFlag(item, false) : item, ID_LIKE, (key) => `_${key}`)
  return { document: { _id: item.localId, ...members } as JsonDocument, pending }
}

export function toItem({ document: { _id, ...members }, pending }: WithPending): JsonItem {
  const item = renameKeys(members, ID_LIKE, (key) => key.slice(1))
  item.localId = _id
  return (isFlagged(item) === pending ? item : withFlag(item, pending)) as JsonItem
}

/** Where a path of the record is in the document. */
export function storedPath(path: Path): Path {
  const [first = '', ...rest] = path
  return first === 'localId' ? ['_id', ...rest] : ID_LIKE.test(first) ? [`_${first}`, ...rest] : path
}
