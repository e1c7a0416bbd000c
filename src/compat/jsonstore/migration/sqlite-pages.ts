// The pages of an SQLite file, from its bytes. See https://sqlite.org/fileformat2.html. No driver can do this job:
// not all of them take a file from outside, and those that do would leave an unencrypted copy of it.

import { HaversackError } from '../../../errors.ts'

const WAL_HEADER = 32
const FRAME_HEADER = 24
const WAL_MAGIC = 0x377f0682

export const damagedSource = (detail: string): HaversackError =>
  new HaversackError('STORE_DAMAGED', `The file to import is damaged: ${detail}. Nothing was imported.`)

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength)

/** The pages that a write-ahead log has committed. It ends at the first frame that is stale or torn. */
function committedPages(wal: Uint8Array, pageSize: number): Map<number, Uint8Array> {
  const pages = new Map<number, Uint8Array>()
  if (wal.length < WAL_HEADER) return pages
  const view = viewOf(wal)
  if (view.getUint32(0) >>> 1 !== WAL_MAGIC >>> 1 || view.getUint32(8) !== pageSize) {
    throw damagedSource('its -wal file does not belong to it')
  }
  const isLittleEndian = view.getUint32(0) === WAL_MAGIC
  let [first, second] = [0, 0]
  const sum = (start: number, length: number) => {
    for (let at = start; at < start + length; at += 8) {
      first = (first + view.getUint32(at, isLittleEndian) + second) >>> 0
      second = (second + view.getUint32(at + 4, isLittleEndian) + first) >>> 0
    }
  }
  sum(0, 24)
  const uncommitted: [number, Uint8Array][] = []
  for (let at = WAL_HEADER; at + FRAME_HEADER + pageSize <= wal.length; at += FRAME_HEADER + pageSize) {
    const content = at + FRAME_HEADER
    sum(at, 8)
    sum(content, pageSize)
    const hasSalts = view.getUint32(at + 8) === view.getUint32(16) && view.getUint32(at + 12) === view.getUint32(20)
    if (!hasSalts || view.getUint32(at + 16) !== first || view.getUint32(at + 20) !== second) break
    uncommitted.push([view.getUint32(at), wal.subarray(content, content + pageSize)])
    const isCommit = view.getUint32(at + 4) !== 0
    if (isCommit) for (const [number, page] of uncommitted.splice(0)) pages.set(number, page)
  }
  return pages
}

export class Pages {
  /** The bytes of a page that hold data. */
  readonly usable: number
  readonly #size: number
  readonly #file: Uint8Array
  readonly #logged: Map<number, Uint8Array>

  constructor(file: Uint8Array, wal: Uint8Array | undefined) {
    const stated = file.length < 100 ? 0 : viewOf(file).getUint16(16)
    this.#size = stated === 1 ? 65_536 : stated
    if (this.#size < 512 || !Number.isInteger(Math.log2(this.#size))) throw damagedSource('its header is not whole')
    this.usable = this.#size - (file[20] as number)
    this.#file = file
    this.#logged = wal ? committedPages(wal, this.#size) : new Map()
  }

  get(number: number): Uint8Array {
    const page = this.#logged.get(number) ?? this.#file.subarray((number - 1) * this.#size, number * this.#size)
    if (number < 1 || page.length < this.#size) throw damagedSource('a page is missing')
    return page
  }
}
