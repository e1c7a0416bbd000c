import { itemUnder } from '../../compat/localdb/files/format.ts'
import type { JsonItem } from '../../compat/localdb/item.ts'
import { quoted } from '../../errors.ts'
import { isObject, type Json, type JsonObject } from '../../query/json.ts'
import type { JsonCursor } from '../input/cursor.ts'
import type { ParseRules } from '../input/parse-value.ts'
import { InputError, type Position } from '../input/position.ts'

/** One file of the old LocalDB engine. */
export interface LocalDbFile {
  readonly system: JsonObject
  readonly remoteIds: JsonObject
  readonly records: readonly { item: JsonItem; position: Position }[]
}

const NOT_LOCALDB =
  'This is no LocalDB file, which is an object that holds the objects "system" and "records". Mend it, or move it out of the folder.'

export async function readLocalDbFile(cursor: JsonCursor, rules: ParseRules): Promise<LocalDbFile> {
  const first = await cursor.nextValue()
  if (first === '') cursor.fail('The file is empty. Restore it, or move it out of the folder.')
  if (first !== '{') cursor.fail(NOT_LOCALDB)
  const start = cursor.position
  const seen = new Set<string>()
  const heads = new Map<string, Json>()
  let records: LocalDbFile['records'] | undefined
  for await (const key of cursor.members()) {
    if (seen.has(key)) cursor.fail(`The key ${quoted(key)} appears twice in one object. Remove one.`)
    seen.add(key)
    if (key === 'records') records = await readItems(cursor, rules)
    else if (key === 'system' || key === 'remoteIds') heads.set(key, await cursor.read(rules))
    else await cursor.skip()
  }
  const [system, remoteIds] = [heads.get('system'), heads.get('remoteIds')]
  if (!records || !isObject(system)) throw new InputError(start, NOT_LOCALDB)
  if ((await cursor.nextValue()) !== '') cursor.fail('There is more after the end of the file.')
  return { system, remoteIds: isObject(remoteIds) ? remoteIds : {}, records }
}

async function readItems(cursor: JsonCursor, rules: ParseRules): Promise<LocalDbFile['records']> {
  if ((await cursor.peek()) !== '{') cursor.fail(NOT_LOCALDB)
  const records = []
  for await (const key of cursor.members()) {
    const { position } = cursor
    const item = itemUnder(key, await cursor.read(rules))
    if (!item) throw new InputError(position, `The entry ${quoted(key)} is not a record with that localId.`)
    records.push({ item, position })
  }
  return records
}
