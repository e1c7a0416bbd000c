import { hasCode } from '../../../errors.ts'
import type { SqlValue, Statement, StatementResult } from '../../driver.ts'
import { storageError } from '../../errors.ts'
import { configure } from '../../setup.ts'
import { copyOf, type Files } from './backends.ts'
import { BufferedFile } from './buffered-file.ts'
import { copyRows, removeScratch, type Sqlite, withScratch } from './copy.ts'
import { Database } from './database.ts'
import { MemoryFile } from './memory-file.ts'
import { DATABASE_NAME, registerVfs, type SyncFile } from './vfs.ts'
import type { Wasm } from './wasm.ts'

const CACHE_MEGABYTES = 32
/** SQLite takes a frame of zeros for the end of the log. */
const WAL_HEADROOM = 256 * 1024
const CHECKPOINT_BYTES = 16 * 1024 * 1024
const IDLE_CHECKPOINT_DELAY = 5000
const IDLE_CHECKPOINT_BYTES = 1024 * 1024

function ignoringFailure(work: () => unknown): void {
  try {
    work()
  } catch {
    // Every commit is safe in the WAL either way.
  }
}

const filesByWasm = new WeakMap<Wasm, Map<string, SyncFile>>()

/** Puts the files where SQLite finds them. */
function mount(wasm: Wasm, stored: Files): { mounted: Map<string, SyncFile>; wal: BufferedFile } {
  const [main, wal] = [new BufferedFile(stored.main), new BufferedFile(stored.wal, stored.save ? 0 : WAL_HEADROOM)]
  let files = filesByWasm.get(wasm)
  if (!files) {
    files = new Map()
    filesByWasm.set(wasm, files)
    registerVfs(wasm, files)
  }
  // A rollback journal serves only to write the first page, which switches to the WAL.
  files.set(DATABASE_NAME, main).set(`${DATABASE_NAME}-wal`, wal).set(`${DATABASE_NAME}-journal`, new MemoryFile())
  return { mounted: files, wal }
}

/** The open database and the storage under it. */
export class Engine {
  readonly #files: Files
  readonly #database: Database
  readonly #wal: BufferedFile
  readonly #sqlite: Sqlite
  /** Settles once the scratch file of a killed owner is gone. */
  readonly #scratchRemoved: Promise<void>
  #checkpointTimer: ReturnType<typeof setTimeout> | undefined
  /** Set when memory holds a commit that storage refused. Only opening the file anew is safe then. */
  diverged = false

  private constructor(files: Files, database: Database, wal: BufferedFile, sqlite: Sqlite) {
    this.#sqlite = sqlite
    this.#scratchRemoved = removeScratch(files.folder)
    this.#wal = wal
    this.#files = files
    this.#database = database
  }

  /** Takes the files over, and closes them also when it fails. */
  static async open(loading: Promise<Wasm>, files: Files, key: Uint8Array | undefined): Promise<Engine> {
    let database: Database | undefined
    try {
      const wasm = await loading
      const { mounted, wal } = mount(wasm, files)
      database = new Database(wasm)
      await configure((text) => database?.first(`PRAGMA ${text}`), key, CACHE_MEGABYTES)
      // `commit` does that, more cheaply.
      database.first('PRAGMA wal_autocheckpoint=0')
      return new Engine(files, database, wal, { wasm, mounted, key })
    } catch (error) {
      database?.close()
      files.close()
      throw error
    }
  }

  get totalChanges(): number {
    return this.#database.totalChanges
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction
  }

  run(statement: Statement): StatementResult {
    return this.#database.run(statement)
  }

  first(sql: string, ...params: SqlValue[]): SqlValue | undefined {
    return this.#database.first(sql, ...params)
  }

  begin(): void {
    this.first('BEGIN IMMEDIATE')
  }

  async commit(): Promise<void> {
    this.first('COMMIT')
    if (!this.#files.save) {
      if (this.#wal.position > CHECKPOINT_BYTES) ignoringFailure(() => this.#database.checkpoint('passive'))
      return this.#checkpointWhenIdle()
    }
    await this.#save()
  }

  rollback(): void {
    if (this.inTransaction) this.first('ROLLBACK')
    // What still waits to be written belongs to no commit, and its failure must not fall on the next one.
    ignoringFailure(() => this.#wal.drain())
  }

  /** The store itself changes only by one commit, once the copy is whole. */
  async compact(cleanup: readonly Statement[]): Promise<void> {
    const { main: source, folder } = this.#files
    await this.#scratchRemoved
    this.#checkpoint()
    try {
      await withScratch(folder, (target) =>
        copyRows(this.#sqlite, { source, target, cleanup }, (copy) => this.#database.overwriteWith(copy)),
      )
    } catch (error) {
      this.rollback()
      // Gives back the space that the attempt took.
      await this.#save().catch(() => {})
      throw error
    }
    await this.#save()
  }

  async snapshot(cleanup: readonly Statement[]): Promise<Blob> {
    const { main: source, folder } = this.#files
    const copy = async (target: SyncFile) => {
      await copyRows(this.#sqlite, { source, target, cleanup })
      return copyOf(target)
    }
    await this.#scratchRemoved
    this.#checkpoint()
    return withScratch(folder, copy).catch((error) => {
      // A full quota is a reason to want a backup.
      if (hasCode(storageError(error), 'STORAGE_FULL')) return copy(new MemoryFile())
      throw error
    })
  }

  close(): void {
    clearTimeout(this.#checkpointTimer)
    ignoringFailure(() => this.#checkpoint())
    try {
      this.#database.close()
    } finally {
      this.#files.close()
    }
  }

  /** Pages are seldom closed properly, and the next to open the store has to read all of the WAL. */
  #checkpointWhenIdle(): void {
    clearTimeout(this.#checkpointTimer)
    const attempt = () =>
      this.inTransaction
        ? this.#checkpointWhenIdle()
        : this.#wal.getSize() > IDLE_CHECKPOINT_BYTES && this.#checkpoint()
    this.#checkpointTimer = setTimeout(() => ignoringFailure(attempt), IDLE_CHECKPOINT_DELAY)
  }

  /** Moves the WAL into the main file, and that into IndexedDB where it is kept there. */
  async #save(): Promise<void> {
    if (!this.#files.save) return this.#checkpoint()
    this.diverged = true
    this.#checkpoint()
    await this.#files.save()
    this.diverged = false
  }

  #checkpoint(): void {
    if (this.#wal.getSize() > 0) this.#database.checkpoint('truncate')
  }
}
