import { BATCH_TEXT, latest, type PullRequest, type Reset } from '../../sync/protocol.ts'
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
}

const OF_COLLECTION = 'space=? AND collection=?'
/** The documents that the page may hold, by its limit on their number. */
const SIZES = `SELECT seq,size
  FROM hv_documents
  WHERE ${OF_COLLECTION} AND seq>?
  ORDER BY seq
  LIMIT ?`
/** The last of them to start within its limit on text. */
const LAST = `SELECT max(seq)
  FROM (
    SELECT seq,sum(size) OVER (ORDER BY seq)-size AS before
    FROM (${SIZES}) sizes
  ) totals
  WHERE before<?`
/** One statement, so that the purge mark, which has no id, is of the same moment as the page. */
const PAGE = `SELECT seq,size,id,version,restores,body
  FROM hv_documents
  WHERE ${OF_COLLECTION} AND seq>? AND seq<=(${LAST})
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
  { seen, collection, cursor, limit }: PullRequest,
): Promise<StoredPage | Reset> {
  const { seq, head } = await headOf(query, space)
  if (seen !== null && seen !== head && !(await areKnown(query, space, [seen]))[0]) return { reset: 'restored' }
  // It may come from another server that once stood at this address.
  if (cursor !== null && !CURSOR.test(cursor)) return { reset: 'restored' }
  const [after, began] = (cursor === null ? [0, seq] : cursor.split('.').map(Number)) as [number, number]
  if (Math.max(after, began) > seq) return { reset: 'restored' }

  const names = [stored(space), stored(collection)]
  const found = await query<DocumentRow & { seq: number; size: number }>(
    PAGE,
    ...names,
    after,
    ...names,
    after,
    limit,
    BATCH_TEXT,
    ...names,
  )
  // A client that began after a removal never had the document, and does not need its tombstone.
  const purged = found.find((row) => row.id === null)?.seq ?? 0
  if (cursor !== null && purged > Math.max(after, began)) return { reset: 'expired' }
  const rows = found.filter((row) => row.id !== null).sort((a, b) => a.seq - b.seq)
  const last = rows.at(-1)
  return {
    rows,
    cursor: `${last?.seq ?? after}.${began}`,
    more: rows.length === limit || rows.reduce((size, row) => size + row.size, 0) >= BATCH_TEXT,
    head: latest(head, last?.version),
  }
}
