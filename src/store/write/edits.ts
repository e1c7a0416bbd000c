import { isPlainObject } from '../../arguments.ts'
import { HaversackError, quoted } from '../../errors.ts'
import type { FilterNode } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { BY_ID } from '../../query/order.ts'
import { fromStoredText, toStoredText } from '../../query/stored-text.ts'
import { parseUpdate } from '../../query/update.ts'
import type { Table } from '../context.ts'
import { Cursor } from '../read/cursor.ts'
import { getText } from '../read/find.ts'
import { prepareRow, type Row } from './rows.ts'
import { perform, removeIds, writeRows } from './writes.ts'

/** Gives the new document. It may change the one it is handed. */
export type Editor = (document: JsonDocument) => unknown

export function parseEditor(update: unknown): Editor {
  if (typeof update !== 'function') {
    const apply = parseUpdate(update)
    return (document) => {
      apply(document)
      return document
    }
  }
  return (document) => {
    const result: unknown = update(document)
    if (result === undefined) return document
    if (isPlainObject(result)) return result
    // Its outcome no longer matters, but a rejection must not go unhandled.
    Promise.resolve(result).catch(() => {})
    throw new HaversackError(
      'INVALID_UPDATE',
      'An update function must return the new document, or change the one it is given and return nothing. It cannot be async: use a transaction.',
    )
  }
}

/** The edited document, with its `_id` put back if a function's result left that out. */
export function editKeepingId(document: JsonDocument, editor: Editor): unknown {
  const { _id } = document
  const result = editor(document) as JsonDocument
  if (result._id === _id) return result
  if (result._id === undefined && result !== document) return { ...result, _id }
  throw new HaversackError(
    'INVALID_UPDATE',
    `An update cannot change the _id of ${quoted(_id)}. Insert a new document.`,
  )
}

/** An edit that changes nothing writes nothing, and so is no pending change. */
export async function updateOne(target: Table, id: string, editor: Editor, track: boolean) {
  const text = await getText(target, id)
  if (text === undefined) return undefined
  const row = await prepareRow(target, editKeepingId(fromStoredText<JsonDocument>(text), editor))
  if (row.text !== text) await perform(target, writeRows(target, 'put', [row], track))
  return row.document
}

/** Goes by id, which no edit changes, so that no document is met twice. */
async function forEachBlock(target: Table, filter: FilterNode, visit: (block: JsonDocument[]) => Promise<unknown>) {
  const cursor = new Cursor(target, { filter, order: BY_ID })
  let total = 0
  while (!cursor.done) {
    const block = await cursor.next()
    if (block.length > 0) await visit(block)
    total += block.length
  }
  return total
}

export function updateMany(target: Table, filter: FilterNode, editor: Editor, track: boolean): Promise<number> {
  return forEachBlock(target, filter, async (block) => {
    const rows: Row[] = []
    for (const document of block) {
      const text = toStoredText(document)
      const row = await prepareRow(target, editKeepingId(document, editor))
      if (row.text !== text) rows.push(row)
    }
    if (rows.length > 0) await perform(target, writeRows(target, 'put', rows, track))
  })
}

export function removeMany(target: Table, filter: FilterNode, track: boolean): Promise<number> {
  return forEachBlock(target, filter, (block) => {
    const ids = block.map((document) => document._id)
    return perform(target, removeIds(target, ids, track))
  })
}
