import type { SyncFile } from './vfs.ts'

const BUFFER_BYTES = 256 * 1024

/** Chromium reports a lack of space also as a short write, or as a count that is out of range. */
export function writeAll(file: SyncFile, bytes: Uint8Array, at: number): void {
  if (file.write(bytes, { at }) !== bytes.length)
    throw new DOMException('The write was cut short.', 'QuotaExceededError')
}

/**
 * Joins writes that follow each other. SQLite makes two for each page of a commit, and one on OPFS costs about as much
 * as encrypting the page. A write that fails then fails a later call instead, at the latest the commit's flush.
 */
export class BufferedFile implements SyncFile {
  readonly #file: SyncFile
  readonly #buffer = new Uint8Array(BUFFER_BYTES)
  readonly #headroom: number
  #size: number
  #start = 0
  #length = 0

  /** `headroom` zeros are added whenever the file has grown: flushing is far quicker when its size stays the same. */
  constructor(file: SyncFile, headroom = 0) {
    this.#file = file
    this.#headroom = headroom
    this.#size = file.getSize()
  }

  /** Where the last write began, or the run of writes that it belongs to. */
  get position(): number {
    return this.#start
  }

  write(bytes: Uint8Array, { at }: { at: number }): number {
    if (at !== this.#start + this.#length || this.#length + bytes.length > BUFFER_BYTES) this.drain()
    if (this.#length === 0) this.#start = at
    this.#buffer.set(bytes, this.#length)
    this.#length += bytes.length
    return bytes.length
  }

  read(into: Uint8Array, options: { at: number }): number {
    if (options.at + into.length > this.#start) this.drain()
    return this.#file.read(into, options)
  }

  truncate(size: number): void {
    this.drain()
    this.#file.truncate(size)
    this.#size = size
    this.#start = 0
  }

  getSize(): number {
    this.drain()
    return this.#file.getSize()
  }

  flush(): void {
    const end = this.#start + this.#length
    this.drain()
    if (this.#headroom > 0 && end > this.#size) {
      try {
        this.#file.write(new Uint8Array(this.#headroom), { at: this.#file.getSize() })
      } catch {
        // The commit itself has found room.
      }
      this.#size = this.#file.getSize()
    }
    this.#file.flush()
  }

  drain(): void {
    const length = this.#length
    this.#length = 0
    if (length > 0) writeAll(this.#file, this.#buffer.subarray(0, length), this.#start)
  }
}
