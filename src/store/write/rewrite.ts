// Writes that go through a schema and may hold what it has put out before.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Row, toRow } from '../../query/document.ts'
import { cloneJson, type Json, type JsonDocument, jsonEqual } from '../../query/json.ts'
import type { Path } from '../../query/path.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { UpdatedPaths } from '../../query/update.ts'
import type { Table } from '../context.ts'
import { AMONG_IDS } from './change-log.ts'
import { differences, leavesOf, setAt, valueAt } from './differences.ts'
import { recentVersions } from './origins.ts'
import { outputOf } from './rows.ts'
import { Merge, refusal } from './untouched.ts'

/** What the schema makes of a document; `undefined` if it does not take it. */
async function trySchema({ schemas, name }: Table, document: JsonDocument): Promise<JsonDocument | undefined> {
  try {
    return await outputOf(schemas.get(name) as StandardSchemaV1, document, name)
  } catch {
    return undefined
  }
}

/** The row, with what the caller left as it was in `stored`. */
export async function rewrite(target: Table, row: Row, stored: JsonDocument, updated: Partial<UpdatedPaths> = {}) {
  const [input, output] = [row.altered?.input, row.document]
  if (!input) return row
  const earlier = { value: stored, again: await trySchema(target, stored) }
  const { document, kept } = new Merge(earlier, input, output, updated.paths)
  for (const path of await sumsToKeep(target, input, output, updated.increased ?? [])) {
    setAt(document, path, valueAt(input, path))
    kept.push({ path, isStale: false })
  }

  const stale = kept.flatMap(({ path, isStale }) => (isStale ? [path] : []))
  const twice = kept.flatMap(({ path }) => (isRestored(document, output, path) ? [path] : []))
  const tainted = await computedFrom(target, twice, input, output)
  if (stale.length + tainted.length === 0) return toRow(document as JsonDocument)
  // A time or a random id differs with every run, and so follows no other value.
  const repeat = await trySchema(target, input)
  const isComputed = (path: Path) => jsonEqual(valueAt(output, path), valueAt(repeat, path))
  const [stalePath, taintedPath] = [stale.find(isComputed), tainted.find(isComputed)]
  if (taintedPath) {
    const harm = 'compute from a stored value that it has transformed twice'
    throw refusal(taintedPath, harm, 'Put the whole document, as input to the schema')
  }
  if (stalePath)
    throw refusal(stalePath, 'change a value that this write leaves alone', 'Set or remove it in the same write')
  return toRow(document as JsonDocument)
}

function isRestored(document: Json, output: Json, path: Path): boolean {
  const value = valueAt(output, path)
  return path.length > 0 && value !== undefined && !jsonEqual(value, valueAt(document, path))
}

/** A sum is in stored units, so a transform applies to it only if it would stop there, as rounding does. */
async function sumsToKeep(target: Table, input: JsonDocument, output: JsonDocument, increased: readonly Path[]) {
  const sums = increased.filter((path) => valueAt(input, path) !== valueAt(output, path))
  const twice = sums.length > 0 ? await trySchema(target, output) : undefined
  return sums.filter((path) => valueAt(twice, path) !== valueAt(output, path))
}

/** The other places of the output that depend on the values at `paths`, found by running the schema with those changed. */
async function computedFrom(target: Table, paths: readonly Path[], input: JsonDocument, output: JsonDocument) {
  if (paths.length === 0) return []
  const varied = cloneJson(input)
  for (const path of paths) setAt(varied, path, valueAt(output, path))
  const result = await trySchema(target, varied)
  if (!result) return []
  for (const path of paths) setAt(result, path, valueAt(output, path))
  return differences(result, output)
}

/** Whether an insert or put has to go through `rewriteAll`. */
export function isRewrite(target: Table, mode: 'insert' | 'put', { altered, document }: Row): boolean {
  if (!altered) return false
  return mode === 'put' || altered.origin !== undefined || recentVersions(target, document._id).length > 0
}

/** The stored documents that `rewriteAll` needs, by id. Needs a turn in a queue. */
export async function readReplaced({ select, table }: Table, mode: 'insert' | 'put', rows: readonly Row[]) {
  const ids = rows.flatMap(({ altered, id }) => (mode === 'put' && altered && !altered.origin ? id : []))
  const query = { sql: `SELECT doc FROM ${table} WHERE ${AMONG_IDS}`, params: [JSON.stringify(ids)] }
  const texts = ids.length > 0 ? ((await select(() => query)) as string[]) : []
  return new Map(texts.map(fromStoredText<JsonDocument>).map((document) => [document._id, document]))
}

/** The version that holds most of the values that the schema has altered: `replaced`, or one given out lately. */
function likelyOrigin(target: Table, input: JsonDocument, output: JsonDocument, replaced: JsonDocument | undefined) {
  const versions = recentVersions(target, input._id)
  if (versions.length === 0) return replaced
  const unaltered = leavesOf(output)
  const altered = [...leavesOf(input)].filter((leaf) => !unaltered.has(leaf))
  const shared = (version: JsonDocument) => {
    const leaves = leavesOf(version)
    return altered.filter((leaf) => leaves.has(leaf)).length
  }
  let [best, most] = [replaced, replaced ? shared(replaced) : 0]
  for (const version of versions.map((json): JsonDocument => JSON.parse(json))) {
    const count = shared(version)
    if (count > most) [best, most] = [version, count]
  }
  return best
}

/** Compares each row with the document as the caller got it, or else with the version that it was likely copied from. */
export async function rewriteAll(target: Table, rows: readonly Row[], replaced: ReadonlyMap<string, JsonDocument>) {
  const result: Row[] = []
  for (const row of rows) {
    const { altered, document } = row
    const stored: JsonDocument | undefined = altered?.origin
      ? JSON.parse(altered.origin)
      : altered && likelyOrigin(target, altered.input, document, replaced.get(document._id))
    result.push(stored ? await rewrite(target, row, stored) : row)
  }
  return result
}
