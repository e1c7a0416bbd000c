import { createHash } from 'node:crypto'
import { BATCH_TEXT } from '../../sync/protocol.ts'
import { inChunks, placeholders, type Query } from '../storage/database.ts'

/** A row of `hv_documents`. `id` and `body` are JSON. */
export interface DocumentRow {
  readonly id: string
  readonly version: string
  readonly restores: string | null
  readonly body: string
}

export const stored = (name: string): string => JSON.stringify(name)

/** An id as it is indexed. PostgreSQL cannot index a long one. */
export function keyOf(id: string): string {
  const text = stored(id)
  return text.length <= 100 ? text : createHash('sha256').update(text).digest('base64')
}

/** The token names the commit. After a restore the numbers are given out again, but the tokens never are. */
export function versionOf(seq: number, token: string): string {
  return `${seq.toString(16).padStart(12, '0')}-${token}`
}

export interface Address {
  readonly collection: string
  readonly id: string
}

/** Tells documents apart across collections. */
export const addressOf = ({ collection, id }: Address): string => stored(collection) + stored(id)

/** The rows of those documents that have one, by address. `columns` are read besides the id. */
export async function rowsAt<Row>(
  query: Query,
  space: string,
  addresses: readonly Address[],
  columns: string,
): Promise<Map<string, Row>> {
  const found = new Map<string, Row>()
  for (const collection of new Set(addresses.map((address) => address.collection))) {
    const keys = addresses.flatMap((address) => (address.collection === collection ? keyOf(address.id) : []))
    const rows = await inChunks(keys, (chunk) =>
      query<Row & { id: string }>(
        `SELECT id,${columns}
        FROM hv_documents
        WHERE space=? AND collection=? AND key IN ${placeholders(chunk.length)}`,
        stored(space),
        stored(collection),
        ...chunk,
      ),
    )
    for (const row of rows) found.set(stored(collection) + row.id, row)
  }
  return found
}

/** Each address with its row, in order. It reads about a page of text at a time, however large they are together. */
export async function* eachRow<T extends Address>(
  query: Query,
  space: string,
  addresses: readonly T[],
): AsyncGenerator<[T, DocumentRow | undefined]> {
  const sizes = await rowsAt<{ size: number }>(query, space, addresses, 'size')
  for (let next = 0; next < addresses.length; ) {
    const first = next
    for (let size = 0; next < addresses.length && size < BATCH_TEXT; next++)
      size += sizes.get(addressOf(addresses[next] as T))?.size ?? 0
    const group = addresses.slice(first, next)
    const rows = await rowsAt<DocumentRow>(query, space, group, 'version,restores,body')
    for (const address of group) yield [address, rows.get(addressOf(address))]
    // SQLite answers without yielding.
    if (next < addresses.length) await new Promise(setImmediate)
  }
}

/** A `ServerDocument` as JSON, without parsing its body. */
export function documentText({ id, version, restores, body }: DocumentRow): string {
  return `{"id":${id},"version":"${version}",${restores ? `"restores":${stored(restores)},` : ''}"body":${body}}`
}
