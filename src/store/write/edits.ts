import type { Row } from '../../query/document.ts'
import { type Editor, editKeepingId } from '../../query/editor.ts'
import type { FilterNode } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { BY_ID } from '../../query/order.ts'
import { fromStoredText, toStoredText } from '../../query/stored-text.ts'
import type { Table } from '../context.ts'
import { Cursor } from '../read/cursor.ts'
import { getText } from '../read/find.ts'
import { rewrite } from './rewrite.ts'
import { prepareRow } from './rows.ts'
import { perform, removeIds, writeRows } from './writes.ts'

/** `text` is the document as it is stored. */
async function editedRow(target: Table, document: JsonDocument, text: string, editor: Editor): Promise<Row> {
  const row = await prepareRow(target, editKeepingId(document, editor))
  return row.altered ? rewrite(target, row, fromStoredText<JsonDocument>(text), editor) : row
}

/** An edit that changes nothing writes nothing, and so is no pending change. */
export async function updateOne(target: Table, id: string, editor: Editor, track: boolean) {
  const text = await getText(target, id)
  if (text === undefined) return undefined
  const row = await editedRow(target, fromStoredText<JsonDocument>(text), text, editor)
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
      const row = await editedRow(target, document, text, editor)
      if (row.text !== text) rows.push(row)
    }
    if (rows.length > 0) await perform(target, writeRows(target, 'put', rows, track))
  })
}

export function removeMany(target: Table, filter: FilterNode, track: boolean): Promise<number> {
  return forEachBlock(target, filter, (block) => {
    const ids = block.map((document) => document._id)
    return perform(target, removeIds(target, ids, track, 'remove'))
  })
}
