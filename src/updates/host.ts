import type { Clock } from '../clock.ts'
import type { Bundle, BundleFile } from './bundle.ts'
import type { Chunks, Codecs } from './bytes.ts'

/** A flat folder of named files. */
export interface Storage {
  read(name: string): Promise<Chunks | undefined>
  /** Whole or not at all, also when `content` throws. */
  write(name: string, content: Chunks): Promise<void>
  /** With a size, a file of another size does not count, where the platform can tell. */
  has(name: string, size?: number): Promise<boolean>
  /** For a platform that lists all its files faster than it looks for each. */
  hasAll?(names: readonly string[]): Promise<boolean>
  list(): Promise<string[]>
  remove(name: string): Promise<void>
}

/** For a platform that serves a plain folder, and so needs one for each version. */
export interface Folders {
  assemble(bundle: Bundle, read: (file: BundleFile) => Promise<Chunks>): Promise<void>
  isComplete(bundle: Bundle): Promise<boolean>
  removeAllBut(versions: readonly string[]): Promise<void>
}

/** What a platform gives the state machine and the downloader. */
export interface Host {
  readonly builtIn: Bundle
  /** For a host whose built-in app can be replaced while it runs: reads `builtIn` again. */
  refresh?(): Promise<void>
  /** Set where a new built-in app gets a trial. Otherwise it takes over at once, and the downloads are cleared. */
  readonly triesBuiltIn?: boolean
  /** Whether the host does without this file of a release until it is used. */
  defers?(path: string): boolean
  /** Adds what the host must know to serve a release that has just been downloaded, or is to be tried again. */
  complete?(bundle: Bundle): Promise<Bundle>
  readonly storage: Storage
  readonly codecs: Codecs
  readonly folders?: Folders
  /** In place of the system's. */
  readonly clock?: Clock
  /** Runs work of one name one at a time, across everything that shares the storage. */
  lock<T>(name: 'state' | 'download', work: () => Promise<T>): Promise<T>
  /** Reads a file that lies outside the storage: in the built-in app, or in a version's folder. */
  readInPlace(bundle: Bundle, file: BundleFile): Promise<Chunks | undefined>
  /** What must outlast a clean-up for reasons of the host's own. */
  inUse(): Promise<{ versions?: readonly string[]; keys?: readonly string[] }>
}
