import type { SqlValue, Statement, StatementResult } from '../../driver.ts'
import { configure } from '../../setup.ts'
import { copyOf, type Files, type OpenRequest, openFiles } from './backends.ts'
import { Database } from './database.ts'
import { MemoryFile } from './memory-file.ts'
import { DATABASE_NAME, registerVfs, type SyncFile } from './vfs.ts'
import type { Wasm } from './wasm.ts'

const CACHE_MEGABYTES = 32

const filesByWasm = new WeakMap<Wasm, Map<string, SyncFile>>()

function mount(wasm: Wasm, { main, wal }: Files): void {
  let files = filesByWasm.get(wasm)
  if (!files) {
    files = new Map()
    filesByWasm.set(wasm, files)
    registerVfs(wasm, files)
  }
  // A rollback journal serves only to write the first page, which switches to the WAL.
  files.set(DATABASE_NAME, main).set(`${DATABASE_NAME}-wal`, wal).set(`${DATABASE_NAME}-journal`, new MemoryFile())
}

/** The open database and the storage under it. */
export class Engine {
  readonly #files: Files
  readonly #database: Database
  /** Set when memory holds a commit that storage refused. Only opening the file anew is safe then. */
  diverged = false

  private constructor(files: Files, database: Database) {
    this.#files = files
    this.#database = database
  }

  static async open(wasm: Wasm, request: OpenRequest, key: Uint8Array | undefined): Promise<Engine> {
    const files = await openFiles(request)
    let database: Database | undefined
    try {
      mount(wasm, files)
      database = new Database(wasm)
      await configure((text) => database?.first(`PRAGMA ${text}`), key, CACHE_MEGABYTES)
      return new Engine(files, database)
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
    if (!this.#files.save) return
    this.diverged = true
    this.#checkpoint()
    await this.#files.save()
    this.diverged = false
  }

  rollback(): void {
    if (this.inTransaction) this.first('ROLLBACK')
  }

  snapshot(): Blob {
    this.#checkpoint()
    return copyOf(this.#files.main)
  }

  close(): void {
    try {
      this.#database.close()
    } finally {
      this.#files.close()
    }
  }

  #checkpoint(): void {
    if (this.first('PRAGMA wal_checkpoint(TRUNCATE)') !== 0)
      throw new Error('The write-ahead log could not be emptied.')
  }
}
