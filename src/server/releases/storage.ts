import type { Chunks } from '../../updates/bytes.ts'

/** Where published files live, under the names of `layout`. Several processes may use one storage at once. */
export interface ReleaseStorage {
  /** `undefined` if there is no such file. */
  size(name: string): Promise<number | undefined>
  /** From `start` up to, but without, `end`. One read sees one content, even during a `replace`. */
  read(name: string, start?: number, end?: number): Chunks
  /** Whole or not at all, also when `content` throws. */
  write(name: string, content: Chunks): Promise<void>
}

/** A storage at first hand: a folder or a database, and not a server's. */
export interface ReleaseStore extends ReleaseStorage {
  /** Writes `next` only if the file still holds `expected`, or is missing as expected. Gives whether it did. */
  replace(name: string, expected: string | undefined, next: string): Promise<boolean>
  /** The names, within the folder, of its files. */
  list(folder: string): Promise<string[]>
  remove(name: string): Promise<void>
}
