import { HaversackError, hasCode, quoted } from '../../errors.ts'
import { fromStoredText, hasLoneSurrogate, toStoredString } from '../../query/stored-text.ts'
import type { SqlValue } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { AMONG_IDS, BORN_NOW, forgetRemovals, logRemovals, logUpdates, rewindSweep } from './change-log.ts'
import type { Row } from './rows.ts'

/** Rows in one statement. For each, SQLite copies the pages it changes in case it fails, and flushes the search index. */
const CHUNK_SIZES = [2048, 128, 16, 1]
const CHUNK_TEXT = 4_000_000

const idsOf = (rows: readonly Row[]) => JSON.stringify(rows.map((row) => row.id))

function chunkSize(rows: readonly Row[], start: number): number {
  if (start === rows.length - 1) return 1
  let end = start
  let length = 0
  while (end < rows.length && end - start < (CHUNK_SIZES[0] as number) && length < CHUNK_TEXT) {
    length += (rows[end++] as Row).text.length
  }
  return CHUNK_SIZES.find((size) => size <= end - start) as number
}

const insertTexts = new WeakMap<Table, string[]>()

/** The same string each time, which the driver then finds its prepared statement by without reading it. */
function insertText(target: Table, size: number, replaces: boolean, track: boolean): string {
  const texts = insertTexts.get(target) ?? []
  const place = CHUNK_SIZES.indexOf(size) * 4 + (replaces ? 2 : 0) + (track ? 1 : 0)
  if (!texts[place]) {
    const born = track ? BORN_NOW : 'NULL'
    const values =
      size === 1 ? `VALUES (?,?,${born})` : `SELECT *,${born} FROM (VALUES ${'(?,?),'.repeat(size - 1)}(?,?)) WHERE 1`
    const onConflict = replaces ? ' ON CONFLICT(id) DO UPDATE SET doc=excluded.doc' : ''
    texts[place] = `INSERT INTO ${target.table}(id,doc,born) ${values}${onConflict}`
    insertTexts.set(target, texts)
  }
  return texts[place]
}

/** Writes whole documents. `insert` refuses an id that exists, and reads nothing to find out. */
export function writeRows(
  target: Table,
  mode: 'insert' | 'put',
  rows: readonly Row[],
  track: boolean,
): BlindWrite<void> {
  const { table, name, catalog, commits } = target
  const statements = catalog.creation(name)
  if (!track) statements.push(forgetRemovals(table, idsOf(rows)))
  else if (mode === 'put') statements.push(...logUpdates(table, idsOf(rows)))
  for (let start = 0, size = 0; start < rows.length; start += size) {
    size = chunkSize(rows, start)
    const params: SqlValue[] = []
    for (let index = start; index < start + size; index++)
      params.push((rows[index] as Row).id, (rows[index] as Row).text)
    const note = start === 0 ? commits.noteWritten(name, rows) : undefined
    statements.push({ sql: insertText(target, size, mode === 'put', track), params, note })
  }
  return {
    statements,
    finish: () => catalog.noteCreated(name),
    explain: async (error) => (hasCode(error, 'DUPLICATE_ID') ? duplicateError(target, rows, error) : error),
  }
}

async function duplicateError({ select, name, table }: Table, rows: readonly Row[], error: HaversackError) {
  const seen = new Set<string>()
  const repeated = rows.find(({ id }) => seen.size === seen.add(id).size)?.document._id
  const sql = `SELECT json_quote(id) FROM ${table} WHERE ${AMONG_IDS} LIMIT 1`
  const [stored] = repeated === undefined ? await select(() => ({ sql, params: [idsOf(rows)] })) : []
  const message =
    repeated === undefined
      ? `A document with the _id ${quoted(fromStoredText<string>(stored as string))} exists in ${quoted(name)}. Use put to replace it.`
      : `The _id ${quoted(repeated)} comes twice among the documents to insert.`
  return new HaversackError('DUPLICATE_ID', message, { cause: error.cause })
}

/** Gives whether any of the documents was there to remove. */
export function removeIds(
  { table, name, catalog }: Table,
  ids: readonly string[],
  track: boolean,
): BlindWrite<boolean> {
  const list = JSON.stringify(ids.filter((id) => !hasLoneSurrogate(id)).map(toStoredString))
  return {
    statements: [
      ...catalog.creation(name),
      ...logRemovals(table, list, track),
      {
        sql: `DELETE FROM ${table} WHERE ${AMONG_IDS}`,
        params: [list],
        counted: true,
        note: { collection: name, ids, removed: true },
      },
      rewindSweep(table),
    ],
    finish: (results) => results.at(-2) !== 0,
  }
}

/** Runs a write as a step of one that already has its turn. */
export async function perform<T>({ session }: Table, write: BlindWrite<T>): Promise<T> {
  return write.finish(await session.batch(write.statements))
}
