import type { SyncFile } from './vfs.ts'

export const PAGE = 4096

/** A file in memory that knows which of its pages have changed. */
export class MemoryFile implements SyncFile {
  readonly pages: Uint8Array[]
  readonly changed = new Set<number>()
  #size: number

  constructor(pages: Uint8Array[] = []) {
    this.pages = pages
    this.#size = pages.length * PAGE
  }

  read(into: Uint8Array, { at }: { at: number }): number {
    const length = Math.max(0, Math.min(into.length, this.#size - at))
    this.#eachPage(at, length, (part, done) => into.set(part, done))
    return length
  }

  write(bytes: Uint8Array, { at }: { at: number }): number {
    if (at + bytes.length > this.#size) this.truncate(at + bytes.length)
    this.#eachPage(at, bytes.length, (part, done, page) => {
      part.set(bytes.subarray(done, done + part.length))
      this.changed.add(page)
    })
    return bytes.length
  }

  truncate(size: number): void {
    const count = Math.ceil(size / PAGE)
    while (this.pages.length < count) this.changed.add(this.pages.push(new Uint8Array(PAGE)) - 1)
    while (this.pages.length > count) {
      this.pages.pop()
      this.changed.add(this.pages.length)
    }
    this.#size = size
  }

  getSize(): number {
    return this.#size
  }

  flush(): void {}

  #eachPage(at: number, length: number, visit: (part: Uint8Array, done: number, page: number) => void): void {
    for (let done = 0; done < length; ) {
      const [page, start] = [Math.floor((at + done) / PAGE), (at + done) % PAGE]
      const part = (this.pages[page] as Uint8Array).subarray(start, start + length - done)
      visit(part, done, page)
      done += part.length
    }
  }
}
