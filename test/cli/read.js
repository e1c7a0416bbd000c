import { JsonCursor } from '../../src/cli/input/cursor.ts'
import { decode } from '../../src/cli/input/decode.ts'
import { Notes } from '../../src/cli/input/notes.ts'
import { readRecords } from '../../src/cli/input/records.ts'

export function* inChunks(content, size) {
  const bytes = Buffer.from(content)
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size)
}

/** Reads text or bytes as `import` does, delivered `chunk` bytes at a time. */
export async function readAll(content, { chunk = 65536, encoding, ...options } = {}) {
  const notes = new Notes()
  const cursor = new JsonCursor(decode(inChunks(content, chunk), encoding))
  const documents = []
  for await (const { document } of readRecords(cursor, options, notes)) documents.push(document)
  return { documents, notes: notes.lines() }
}

export const read = async (content, options) => (await readAll(content, options)).documents
