import { BATCH_TEXT, latest, type Position, type PullRequest, type Reset } from '../../sync/protocol.ts'
import type { Query } from '../storage/database.ts'
import { areKnown } from './history.ts'
import { type DocumentRow, stored } from './records.ts'

/** The last number delivered, and the space's number when the client began with nothing. */
const CURSOR = /^\d{1,15}\.\d{1,15}$/

export interface StoredPage {
  readonly rows: DocumentRow[]
  readonly cursor: string
  readonly more: boolean
  readonly head: string | null
  readonly unchanged?: string[] | undefined
}

const OF_COLLECTION = 'space=? AND collection=?'
/** A client's own removal is sent, since a page that was under way may have brought the document back. */
const NOT_SKIPPED = ' AND (seq NOT BETWEEN ? AND ? OR removed_at IS NOT NULL)'
/** The documents that the page may hold, by its limit on their number. */
const selectSizes = (wanted: string) => `SELECT seq,size
  FROM hv_documents
  WHERE ${wanted}
  ORDER BY seq
  LIMIT ?`
/** The last of them to start within its limit on text. */
const selectLast = (wanted: string) => `SELECT max(seq)
  FROM (
    SELECT seq,sum(size) OVER (ORDER BY seq)-size AS before
    FROM (${selectSizes(wanted)}) sizes
  ) totals
  WHERE before<?`
/** One statement, so that the purge mark, which has no id, is of the same moment as the page. */
const selectPage = (wanted: string) => `SELECT seq,size,id,version,restores,body
  FROM hv_documents
  WHERE ${wanted} AND seq<=(${selectLast(wanted)})
  UNION ALL
  SELECT seq,0,NULL,NULL,NULL,NULL
  FROM hv_purges
  WHERE ${OF_COLLECTION}`

export async function headOf(query: Query, space: string): Promise<{ seq: number; head: string | null }> {
  const [row] = await query<{ seq: number; head: string | null }>(
    'SELECT seq,head FROM hv_spaces WHERE space=?',
    stored(space),
  )
  return row ?? { seq: 0, head: null }
}

export async function pull(
  query: Query,
  space: string,
  { seen, collection, cursor, limit, skip = [] }: PullRequest,
): Promise<StoredPage | Reset> {
  const { seq, head } = await headOf(query, space)
  if (seen !== null && seen !== head && !(await areKnown(query, space, [seen]))[0]) return { reset: 'restored' }
  // It may come from another server that once stood at this address.
  if (cursor !== null && !CURSOR.test(cursor)) return { reset: 'restored' }
  const [after, began] = (cursor === null ? [0, seq] : cursor.split('.').map(Number)) as [number, number]
  if (Math.max(after, began) > seq) return { reset: 'restored' }

  const names = [stored(space), stored(collection)]
  // A client that has begun again since a write no longer has it.
  const skipped = skip.filter(([first]) => first > began)
  const wanted = [...names, after, ...skipped.flat()]
  const found = await query<DocumentRow & { seq: number; size: number }>(
    selectPage(`${OF_COLLECTION} AND seq>?${NOT_SKIPPED.repeat(skipped.length)}`),
    ...wanted,
    ...wanted,
    limit,
    BATCH_TEXT,
    ...names,
  )
  // A client that began after a removal never had the document, and does not need its tombstone.
  const purged = found.find((row) => row.id === null)?.seq ?? 0
  if (cursor !== null && purged > Math.max(after, began)) return { reset: 'expired' }
  const rows = found.filter((row) => row.id !== null).sort((a, b) => a.seq - b.seq)
  const last = rows.at(-1)
  const more = rows.length === limit || rows.reduce((size, row) => size + row.size, 0) >= BATCH_TEXT
  // A last page also passes what it skipped.
  const reached = Math.max(last?.seq ?? after, skipped.length > 0 && !more ? seq : 0)
  return { rows, cursor: `${reached}.${began}`, more, head: latest(head, last?.version) }
}

/** One statement, so that a removal is found either as a tombstone or by its purge mark. */
const ANY_NEWS = `SELECT 1 AS found
  WHERE EXISTS(SELECT 1 FROM hv_documents WHERE ${OF_COLLECTION} AND seq>?)
    OR EXISTS(SELECT 1 FROM hv_purges WHERE ${OF_COLLECTION} AND seq>?)`

/** The names of those collections whose pull would bring nothing, not even a reset or a refusal. */
export async function unchangedAmong(
  query: Query,
  space: string,
  positions: readonly Position[],
  mayRead: (collection: string) => Promise<boolean>,
): Promise<string[]> {
  const { seq } = await headOf(query, space)
  const known = await areKnown(
    query,
    space,
    positions.map(({ seen }) => seen ?? ''),
  )
  const isAtEnd = async (collection: string, cursor: string) => {
    if (!CURSOR.test(cursor) || !(await mayRead(collection))) return false
    const [after, began] = cursor.split('.').map(Number) as [number, number]
    const [names, furthest] = [[stored(space), stored(collection)], Math.max(after, began)]
    return furthest <= seq && (await query(ANY_NEWS, ...names, after, ...names, furthest)).length === 0
  }
  const unchanged: string[] = []
  for (const [index, { collection, seen, cursor }] of positions.entries()) {
    if (seen !== null && !known[index]) continue
    if (cursor === undefined || (await isAtEnd(collection, cursor))) unchanged.push(collection)
  }
  return unchanged
}
