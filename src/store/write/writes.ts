import { HaversackError, hasCode, quoted } from '../../errors.ts'
import type { Row } from '../../query/document.ts'
import { fromStoredText, hasLoneSurrogate, toStoredString } from '../../query/stored-text.ts'
import type { SqlValue, Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import {
  type AfterInsert,
  AMONG_IDS,
  forgetRemovals,
  INSERT_REVISION,
  logRemovals,
  logUpdates,
  rewindLoggedRid,
  skipUntracked,
} from './change-log.ts'

/**
 * For each statement of a transaction, SQLite copies the pages it changes in case it fails, and flushes the search
 * index. So rows go in as few as can be.
 */
const CHUNK_ROWS = 8192
const CHUNK_TEXT = 6_000_000
/** Enough for one more statement and page not to count. */
const MANY_ROWS = 100

const idsOf = (rows: readonly Row[]) => JSON.stringify(rows.map((row) => row.id))

const MODES = ['insert', 'put', 'update'] as const
type Mode = (typeof MODES)[number]

const writeTexts = new WeakMap<Table, string[]>()

/**
 * Takes `2 ** power` rows, and skips those that are NULL. It is the same string each time, which the driver then finds
 * its prepared statement by without reading it.
 */
function writeText(target: Table, power: number, mode: Mode, track: boolean): string {
  const texts = writeTexts.get(target) ?? []
  const place = (power * MODES.length + MODES.indexOf(mode)) * 2 + (track ? 1 : 0)
  if (!texts[place]) {
    const revision = track ? INSERT_REVISION : 'NULL'
    const rows = `(VALUES ${'(?,?),'.repeat(2 ** power - 1)}(?,?))`
    const values = power ? `SELECT *,${revision} FROM ${rows} WHERE column1 NOTNULL` : `VALUES (?,?,${revision})`
    const onConflict = mode === 'put' ? ' ON CONFLICT(id) DO UPDATE SET doc=excluded.doc' : ''
    texts[place] =
      mode === 'update'
        ? `UPDATE ${target.table} SET doc=v.column2 FROM ${rows} v WHERE id=v.column1`
        : `INSERT INTO ${target.table}(id,doc,born) ${values}${onConflict}`
    writeTexts.set(target, texts)
  }
  return texts[place]
}

/**
 * Writes whole documents. `insert` refuses an id that exists, and reads nothing to find out. `update` is for documents
 * that exist, in a numbered collection: there a `put` would use up a number for each.
 */
export function writeRows(target: Table, mode: Mode, rows: readonly Row[], track: boolean): BlindWrite<void> {
  const { table, name, catalog, commits } = target
  const mayInsert = mode !== 'update'
  const statements = mayInsert ? catalog.creation(name) : []
  if (!track && mayInsert) statements.push(forgetRemovals(table, idsOf(rows)))
  if (track && mode !== 'insert') statements.push(...logUpdates(table, idsOf(rows)))
  const maxText = target.session.connection.maxWriteText ?? CHUNK_TEXT
  for (let next = 0; next < rows.length; ) {
    const note = next === 0 ? commits.noteWritten(name, rows) : undefined
    const params: SqlValue[] = []
    for (let length = 0; next < rows.length && params.length < 2 * CHUNK_ROWS && length < maxText; next++) {
      const { id, text } = rows[next] as Row
      params.push(id, text)
      length += text.length
    }
    // A few sizes of statement serve every number of rows.
    const power = 32 - Math.clz32(params.length / 2 - 1)
    while (params.length < 2 << power) params.push(null)
    statements.push({ sql: writeText(target, power, mode, track), params, note })
  }
  if (!track && mayInsert && rows.length >= MANY_ROWS) statements.push(skipUntracked(table))
  return {
    statements,
    finish: () => catalog.noteCreated(name),
    explain: (error) => explainFailure(target, rows, error),
  }
}

/** One document to insert. Those that wait together become one statement. */
export class SingleInsert implements BlindWrite<void> {
  readonly #target: Table
  readonly #row: Row
  readonly #track: boolean

  constructor(target: Table, row: Row, track: boolean) {
    this.#target = target
    this.#row = row
    this.#track = track
  }

  get statements(): readonly Statement[] {
    return this.joined([this])
  }

  joins(next: BlindWrite<unknown>): boolean {
    return #row in next && next.#target === this.#target && next.#track === this.#track
  }

  joined(run: readonly SingleInsert[]): readonly Statement[] {
    const rows = run.map((insert) => insert.#row)
    return writeRows(this.#target, 'insert', rows, this.#track).statements
  }

  finish(): void {
    this.#target.catalog.noteCreated(this.#target.name)
  }

  explain(error: unknown): Promise<unknown> {
    return explainFailure(this.#target, [this.#row], error)
  }
}

async function explainFailure({ select, name, table }: Table, rows: readonly Row[], error: unknown) {
  if (!hasCode(error, 'DUPLICATE_ID')) return error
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
  afterInsert: AfterInsert = 'cancelled',
): BlindWrite<boolean> {
  const list = JSON.stringify(ids.filter((id) => !hasLoneSurrogate(id)).map(toStoredString))
  return {
    statements: [
      ...catalog.creation(name),
      ...logRemovals(table, list, track, afterInsert),
      {
        sql: `DELETE FROM ${table} WHERE ${AMONG_IDS}`,
        params: [list],
        counted: true,
        note: { collection: name, ids, removed: true },
      },
      rewindLoggedRid(table),
    ],
    finish: (results) => results.at(-2) !== 0,
  }
}

/** Runs a write as a step of one that already has its turn. */
export async function perform<T>({ session }: Table, write: BlindWrite<T>): Promise<T> {
  return write.finish(await session.batch(write.statements))
}
