// A push that is too large for a proxy comes in parts. They are kept in the database, since each may reach another
// process, and `purgeParts` removes those that are never used.

import { createHash } from 'node:crypto'
import { HTTPException } from 'hono/http-exception'
import { MAX_REQUEST_BYTES, PART_TEXT } from '../../sync/protocol.ts'
import type { Query } from '../storage/database.ts'
import type { Caller } from './hooks.ts'
import { isToken, requireValid } from './requests.ts'

const MAX_PARTS = 200

/** Nobody else can name it. */
function contentOf({ space, user }: Caller, upload: unknown): string {
  requireValid(isToken(upload), '"upload" must be up to 100 letters, digits and . : - _')
  return `push-${createHash('sha256')
    .update(JSON.stringify([space, user, upload]))
    .digest('hex')}`
}

const isBelow = (value: unknown, limit: number): value is number =>
  Number.isInteger(value) && (value as number) >= 0 && (value as number) < limit

/** Gives how many parts there are, which must not pass the limit of a request together with `more` bytes. */
async function countParts(query: Query, content: string, below: number, more = 0): Promise<number> {
  const select = 'SELECT length(bytes) AS size FROM hv_file_parts WHERE content=? AND part<?'
  const parts = await query<{ size: number }>(select, content, below)
  if (parts.reduce((total, { size }) => total + size, more) > MAX_REQUEST_BYTES)
    throw new HTTPException(413, { message: `A request takes at most ${MAX_REQUEST_BYTES} bytes.` })
  return parts.length
}

export async function storePart(query: Query, caller: Caller, request: Record<string, unknown>, now: number) {
  const { upload, index, text } = request
  const content = contentOf(caller, upload)
  requireValid(isBelow(index, MAX_PARTS), `"index" must be a whole number below ${MAX_PARTS}`)
  requireValid(typeof text === 'string' && text.length <= PART_TEXT, `"text" must be up to ${PART_TEXT} characters`)
  const bytes = Buffer.from(text)
  await countParts(query, content, index, bytes.length)
  await query('INSERT INTO hv_file_parts VALUES (?,?,?,?) ON CONFLICT DO NOTHING', content, index, now, bytes)
}

/** Hands the joined parts to `use`, and forgets them once that has succeeded. Gives `undefined` if any is missing. */
export async function withUpload<T>(
  query: Query,
  caller: Caller,
  { upload, parts }: Record<string, unknown>,
  use: (bytes: Uint8Array) => Promise<T>,
): Promise<T | undefined> {
  const content = contentOf(caller, upload)
  requireValid(isBelow(parts, MAX_PARTS + 1), `"parts" must be a whole number up to ${MAX_PARTS}`)
  await countParts(query, content, parts)
  const select = 'SELECT bytes FROM hv_file_parts WHERE content=? AND part<? ORDER BY part'
  const rows = await query<{ bytes: Uint8Array }>(select, content, parts)
  if (rows.length < parts) return undefined
  const result = await use(Buffer.concat(rows.map(({ bytes }) => bytes)))
  await query('DELETE FROM hv_file_parts WHERE content=?', content)
  return result
}
