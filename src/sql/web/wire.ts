// Short forms for a query and its rows between a page and its worker. Copying an object to another thread costs for
// each of its members, and that was a fifth of a get.

import type { SqlValue } from '../driver.ts'
import type { FromWorker, Request, ToWorker } from './protocol.ts'

export type PackedQuery = [
  link: string,
  id: number,
  inTransaction: boolean,
  sql: string,
  column: string | undefined,
  maxText: number | undefined,
  single: boolean | undefined,
  ...params: SqlValue[],
]

const SEPARATOR = '\0'
/** Past this, joining the rows costs more than it saves. */
const MAX_JOINED_TEXT = 256 * 1024

export function packRequest(link: string, request: Request): ToWorker | PackedQuery {
  if (request.kind !== 'query') return { type: 'request', link, request }
  const { sql, column, maxText, single, params } = request.statement
  return [link, request.id, request.inTransaction, sql, column, maxText, single, ...params]
}

export function unpackToWorker(message: ToWorker | PackedQuery): ToWorker {
  if (!Array.isArray(message)) return message
  const [link, id, inTransaction, sql, column, maxText, single, ...params] = message
  const statement = { sql, params, column, maxText, single }
  return { type: 'request', link, request: { kind: 'query', statement, id, inTransaction } }
}

/** A reply that is a list of texts becomes one text. */
export function packFromWorker(message: FromWorker): FromWorker | string {
  if (message.type !== 'reply' || !Array.isArray(message.value) || message.commits === undefined) return message
  let text = `${message.id}${SEPARATOR}${message.commits}`
  for (const row of message.value) {
    if (typeof row !== 'string' || text.length + row.length > MAX_JOINED_TEXT || row.includes(SEPARATOR)) return message
    text += SEPARATOR + row
  }
  return text
}

export function unpackFromWorker(message: FromWorker | string): FromWorker {
  if (typeof message !== 'string') return message
  const value = message.split(SEPARATOR)
  return { type: 'reply', id: Number(value.shift()), commits: Number(value.shift()), value }
}
