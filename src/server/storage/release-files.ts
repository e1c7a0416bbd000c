import { randomUUID } from 'node:crypto'
import type { Clock } from '../../clock.ts'
import type { ReleaseStore } from '../releases/storage.ts'
import type { Database, Query } from './database.ts'

const PART = 512 * 1024
const DAY = 86_400_000

interface FileRow {
  content: string
  size: number
}

/** Keeps published files in the database, in parts, so that every process serves them. */
export function releasesIn({ query }: Database, clock: Clock): ReleaseStore {
  const rowOf = async (name: string) =>
    (await query<FileRow>('SELECT content,size FROM hv_files WHERE name=?', name))[0]

  /** The parts of a content are never changed, so a read that has begun can always finish. */
  async function storeParts(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<FileRow> {
    const content = randomUUID()
    let [size, part] = [0, 0]
    let buffered = Buffer.alloc(0)
    const flush = async () => {
      await query(
        'INSERT INTO hv_file_parts VALUES (?,?,?,?)',
        content,
        part++,
        clock.now(),
        buffered.subarray(0, PART),
      )
      buffered = buffered.subarray(PART)
    }
    for await (const chunk of chunks) {
      size += chunk.length
      buffered = Buffer.concat([buffered, chunk])
      while (buffered.length >= PART) await flush()
    }
    if (buffered.length > 0) await flush()
    return { content, size }
  }

  async function* read({ content, size }: FileRow, start = 0, end = size) {
    for (let part = Math.floor(start / PART); part * PART < Math.min(end, size); part++) {
      const [row] = await query<{ bytes: Buffer }>(
        'SELECT bytes FROM hv_file_parts WHERE content=? AND part=?',
        content,
        part,
      )
      if (!row) throw new Error('A published file was replaced while it was being read.')
      yield new Uint8Array(row.bytes.subarray(Math.max(0, start - part * PART), end - part * PART))
    }
  }

  return {
    size: async (name) => (await rowOf(name))?.size,
    async *read(name, start, end) {
      const row = await rowOf(name)
      if (!row) throw new Error('There is no such published file.')
      yield* read(row, start, end)
    },
    async write(name, chunks) {
      const { content, size } = await storeParts(chunks)
      await query(
        `INSERT INTO hv_files
        VALUES (?,?,?)
        ON CONFLICT(name) DO UPDATE
        SET content=excluded.content,size=excluded.size`,
        name,
        content,
        size,
      )
    },
    async list(folder) {
      const start = `${folder}/`
      const rows = await query<{ name: string }>(
        'SELECT name FROM hv_files WHERE substr(name,1,?)=?',
        start.length,
        start,
      )
      return rows.map(({ name }) => name.slice(start.length))
    },
    // `purgeParts` frees its bytes, so that a download under way can finish.
    remove: async (name) => void (await query('DELETE FROM hv_files WHERE name=?', name)),
    async replace(name, expected, next) {
      const before = await rowOf(name)
      const parts: Uint8Array[] = []
      if (before) for await (const part of read(before)) parts.push(part)
      if ((before && Buffer.concat(parts).toString()) !== expected) return false
      const { content, size } = await storeParts([Buffer.from(next)])
      const changed = before
        ? await query(
            `UPDATE hv_files
            SET content=?,size=?
            WHERE name=? AND content=?
            RETURNING name`,
            content,
            size,
            name,
            before.content,
          )
        : await query(
            `INSERT INTO hv_files
            VALUES (?,?,?)
            ON CONFLICT(name) DO NOTHING
            RETURNING name`,
            name,
            content,
            size,
          )
      return changed.length > 0
    },
  }
}

/** Removes the parts of uploads that failed and of files that were replaced or pruned. */
export async function purgeParts(query: Query, now: number): Promise<void> {
  await query(
    `DELETE FROM hv_file_parts
    WHERE written_at<? AND content NOT IN (SELECT content FROM hv_files)`,
    now - DAY,
  )
}
