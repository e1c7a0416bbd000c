import { createHash, randomBytes } from 'node:crypto'
import type { ServerDocument } from '../../sync/protocol.ts'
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

export const newCommitToken = (): string => randomBytes(8).toString('hex')

/** The token names the commit. After a restore the numbers are given out again, but the tokens never are. */
export function versionOf(seq: number, token: string): string {
  return `${seq.toString(16).padStart(12, '0')}-${token}`
}

/** Which of these versions were made by a commit that the space still has. */
export async function areKnown(query: Query, space: string, versions: readonly string[]): Promise<boolean[]> {
  const tokens = versions.map((version) => version.slice(version.indexOf('-') + 1))
  const rows = await inChunks([...new Set(tokens)], (chunk) =>
    query<{ token: string }>(
      `SELECT token FROM hv_commits WHERE space=? AND token IN ${placeholders(chunk.length)}`,
      stored(space),
      ...chunk,
    ),
  )
  const known = new Set(rows.map((row) => row.token))
  return tokens.map((token) => known.has(token))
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

/** The documents at these addresses, in order. */
export async function documentsAt(
  query: Query,
  space: string,
  addresses: readonly Address[],
): Promise<ServerDocument[]> {
  const rows = await rowsAt<DocumentRow>(query, space, addresses, 'version,restores,body')
  return addresses.map((address) => {
    const row = rows.get(addressOf(address))
    return row ? JSON.parse(documentText(row)) : { id: address.id, version: null, body: null }
  })
}

/** A `ServerDocument` as JSON, without parsing its body. */
export function documentText({ id, version, restores, body }: DocumentRow): string {
  return `{"id":${id},"version":"${version}",${restores ? `"restores":${stored(restores)},` : ''}"body":${body}}`
}
