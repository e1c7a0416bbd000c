// Writes that go through a schema and may hold what it has put out before.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Row, toRow } from '../../query/document.ts'
import { isObject, isScalar, type Json, type JsonDocument, type JsonObject, own, setOwn } from '../../query/json.ts'
import type { Path } from '../../query/path.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { Table } from '../context.ts'
import { AMONG_IDS } from './change-log.ts'
import { outputOf } from './rows.ts'
import { keepUntouched } from './untouched.ts'

/** What the schema makes of its own output; `undefined` if it does not take that. */
async function runAgain({ schemas, name }: Table, document: JsonDocument): Promise<JsonDocument | undefined> {
  try {
    return await outputOf(schemas.get(name) as StandardSchemaV1, document, name)
  } catch {
    return undefined
  }
}

function memberOf(value: Json | undefined, key: string): Json | undefined {
  return Array.isArray(value) ? value[Number(key)] : isObject(value) ? own(value, key) : undefined
}

const valueAt = (document: Json | undefined, path: Path) => path.reduce(memberOf, document)

/**
 * The row, with what the caller left as it was in `stored`. The sums at the `increased` paths are in stored units, so a
 * transform applies to one only if it would stop there, as rounding does.
 */
export async function rewrite(target: Table, row: Row, stored: JsonDocument, increased: readonly Path[] = []) {
  const input = row.altered?.input
  if (!input) return row
  const sums = increased.filter((path) => valueAt(input, path) !== valueAt(row.document, path))
  const twice = sums.length > 0 ? await runAgain(target, row.document) : undefined
  const document = keepUntouched({ value: stored, again: await runAgain(target, stored) }, input, row.document)
  for (const path of sums.filter((path) => valueAt(twice, path) !== valueAt(row.document, path))) {
    const parent = valueAt(document, path.slice(0, -1)) ?? null
    if (!isScalar(parent)) setOwn(parent as JsonObject, path.at(-1) as string, valueAt(input, path) as Json)
  }
  return toRow(document as JsonDocument)
}

/** Whether an insert or put has to go through `rewriteAll`. */
export function isRewrite(mode: 'insert' | 'put', { altered }: Row): boolean {
  return altered !== undefined && (mode === 'put' || altered.origin !== undefined)
}

/** The stored documents that `rewriteAll` needs, by id. Needs a turn in a queue. */
export async function readReplaced({ select, table }: Table, mode: 'insert' | 'put', rows: readonly Row[]) {
  const ids = rows.flatMap((row) => (isRewrite(mode, row) && !row.altered?.origin ? row.id : []))
  const query = { sql: `SELECT doc FROM ${table} WHERE ${AMONG_IDS}`, params: [JSON.stringify(ids)] }
  const texts = ids.length > 0 ? ((await select(() => query)) as string[]) : []
  return new Map(texts.map(fromStoredText<JsonDocument>).map((document) => [document._id, document]))
}

/** Compares each row with the document as the caller got it, or else with the one that it replaces. */
export async function rewriteAll(target: Table, rows: readonly Row[], replaced: ReadonlyMap<string, JsonDocument>) {
  const result: Row[] = []
  for (const row of rows) {
    const origin = row.altered?.origin
    const stored: JsonDocument | undefined = origin ? JSON.parse(origin) : replaced.get(row.document._id)
    result.push(stored ? await rewrite(target, row, stored) : row)
  }
  return result
}
