// A backup is a line that names the format, a line of JSON, and the database file in chunks. The JSON line and each
// chunk are followed by their SHA-256, so that damage shows without the password.

import { sha256 } from '../crypto/web-crypto.ts'
import { type Bytes, toHex, utf8 } from '../encoding.ts'
import { HaversackError, newerFormat } from '../errors.ts'
import type { Snapshot } from '../sql/driver.ts'

const FORMAT = 1
const CHUNK = 1024 * 1024
const DIGEST = 32
const MAX_LINE = 4096

interface Header {
  readonly size: number
  readonly keyRecord?: string | undefined
}

export async function* writeBackup(
  crypto: Crypto,
  snapshot: Snapshot,
  keyRecord: string | undefined,
): AsyncGenerator<Bytes> {
  const { size } = snapshot
  const header = utf8(JSON.stringify({ size, keyRecord } satisfies Header))
  yield* [utf8(`haversack backup ${FORMAT}\n`), header, utf8('\n'), await sha256(crypto, header)]
  for (let offset = 0; offset < size; offset += CHUNK) {
    const chunk = await snapshot.read(offset, Math.min(CHUNK, size - offset))
    yield* [chunk, await sha256(crypto, chunk)]
  }
}

const damaged = (problem: string) =>
  new HaversackError('BACKUP_DAMAGED', `The backup ${problem}. Nothing was restored; use another copy.`)

export async function readBackup(crypto: Crypto, source: AsyncIterator<Uint8Array>) {
  let buffered: Uint8Array = new Uint8Array()

  /** Fewer bytes than asked for only at the end. */
  async function read(length: number): Promise<Bytes> {
    const bytes = new Uint8Array(length)
    for (let filled = 0; filled < length; ) {
      if (buffered.length === 0) {
        const next = await source.next()
        if (next.done) return bytes.subarray(0, filled)
        buffered = next.value
      }
      const part = buffered.subarray(0, length - filled)
      bytes.set(part, filled)
      filled += part.length
      buffered = buffered.subarray(part.length)
    }
    return bytes
  }

  async function readLine(): Promise<string> {
    let line = ''
    while (line.length < MAX_LINE) {
      const [byte] = await read(1)
      if (byte === undefined || byte === 10) break
      line += String.fromCharCode(byte)
    }
    return line
  }

  async function verified(bytes: Bytes): Promise<Bytes> {
    const digest = await read(DIGEST)
    if (digest.length < DIGEST) throw damaged('is cut short')
    if (toHex(digest) !== toHex(await sha256(crypto, bytes))) throw damaged('is damaged')
    return bytes
  }

  const format = Number(/^haversack backup (\d+)$/.exec(await readLine())?.[1])
  if (!format) throw damaged('is not a Haversack backup')
  if (format > FORMAT) {
    throw newerFormat('The backup', format, FORMAT)
  }
  const line = await readLine()
  await verified(utf8(line))
  const { size, keyRecord }: Header = JSON.parse(line)

  async function* chunks(): AsyncGenerator<Bytes> {
    for (let offset = 0; offset < size; offset += CHUNK) yield verified(await read(Math.min(CHUNK, size - offset)))
    if ((await read(1)).length > 0) throw damaged('has extra bytes at its end')
  }
  return { keyRecord, chunks: chunks() }
}
