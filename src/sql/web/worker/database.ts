import type { SqlValue, Statement, StatementResult } from '../../driver.ts'
import { StatementCache } from '../../statement-cache.ts'
import { copyingCiphertext } from './cipher.ts'
import { DATABASE_NAME, takeFileError } from './vfs.ts'
import type { Wasm } from './wasm.ts'

const [OK, ERROR, ROW, DONE] = [0, 1, 100, 101]
const ALL_PAGES = -1
const [TEXT, NULL] = [3, 5]
const READ_WRITE_CREATE = 6
const FILE_POINTER = 7
const CHECKPOINT_MODES = { passive: 0, truncate: 3 }
const COPY_VALUE = -1
const SHORT_TEXT = 64
const SCRATCH_BYTES = 64 * 1024

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

/** A synchronous SQLite connection in WebAssembly. */
export class Database {
  readonly #wasm: Wasm
  readonly #handle: number
  readonly #statements: StatementCache<number>
  readonly #out: number
  readonly #scratch: number

  constructor(wasm: Wasm, file = DATABASE_NAME) {
    this.#wasm = wasm
    this.#statements = new StatementCache((statement) => wasm._sqlite3_finalize(statement))
    this.#out = wasm._sqlite3_malloc(8)
    this.#scratch = wasm._sqlite3_malloc(SCRATCH_BYTES)
    const code = this.#withText(file, (name) => wasm._sqlite3_open_v2(name, this.#out, READ_WRITE_CREATE, 0))
    this.#handle = wasm.HEAP32[this.#out >>> 2] as number
    this.#check(code)
  }

  get inTransaction(): boolean {
    return this.#wasm._sqlite3_get_autocommit(this.#handle) === 0
  }

  /** Rises with every row that is written. */
  get totalChanges(): number {
    return this.#wasm._sqlite3_total_changes(this.#handle)
  }

  /** The first value that a statement gives. */
  first(sql: string, ...params: SqlValue[]): SqlValue | undefined {
    return (this.run({ sql, params, column: '*' }) as SqlValue[])[0]
  }

  run({ sql, params, column, maxText = Infinity, single }: Statement): StatementResult {
    const wasm = this.#wasm
    const cached = this.#statements.get(sql)
    const statement = cached ?? this.#prepare(sql)
    // A pragma may hold the key, and some act when they are prepared.
    const kept = cached !== undefined || (!sql.startsWith('PRAGMA') && this.#statements.keep(sql, statement))
    try {
      for (let index = 0; index < params.length; index++) this.#bind(statement, index + 1, params[index] as SqlValue)
      const columnIndex = column ? this.#columnIndex(statement, column) : 0
      const values: SqlValue[] = []
      for (let length = 0; length <= maxText; ) {
        const code = wasm._sqlite3_step(statement)
        if (code === DONE) break
        if (code !== ROW) this.#check(code)
        const value = this.#value(statement, columnIndex)
        values.push(value)
        if (single) break
        if (typeof value === 'string') length += value.length
      }
      return column ? values : wasm._sqlite3_changes(this.#handle)
    } finally {
      wasm._sqlite3_reset(statement)
      if (kept) wasm._sqlite3_clear_bindings(statement)
      else wasm._sqlite3_finalize(statement)
    }
  }

  /** Copies the WAL, which must not be empty, into the database. */
  checkpoint(mode: keyof typeof CHECKPOINT_MODES): void {
    const wasm = this.#wasm
    this.#check(wasm._sqlite3_file_control(this.#handle, 0, FILE_POINTER, this.#out))
    const copy = () => wasm._sqlite3_wal_checkpoint_v2(this.#handle, 0, CHECKPOINT_MODES[mode], 0, 0)
    this.#check(copyingCiphertext(wasm, wasm.HEAP32[this.#out >>> 2] as number, copy))
  }

  /** Replaces every page with that of `source`, in one commit. */
  overwriteWith(source: Database): void {
    const wasm = this.#wasm
    const backup = this.#withText('main', (main) => wasm._sqlite3_backup_init(this.#handle, main, source.#handle, main))
    if (backup === 0) this.#check(ERROR)
    const code = wasm._sqlite3_backup_step(backup, ALL_PAGES)
    this.#check(wasm._sqlite3_backup_finish(backup))
    if (code !== DONE) this.#check(code)
  }

  close(): void {
    this.#statements.clear()
    this.#wasm._sqlite3_close_v2(this.#handle)
    this.#wasm._sqlite3_free(this.#out)
    this.#wasm._sqlite3_free(this.#scratch)
  }

  #check(code: number): void {
    if (code === OK) return
    const wasm = this.#wasm
    throw new Error(wasm.UTF8ToString(wasm._sqlite3_errmsg(this.#handle)), { cause: takeFileError(wasm, code) })
  }

  #withText(text: string, use: (pointer: number, length: number) => number): number {
    const wasm = this.#wasm
    const room = text.length * 3 + 1
    const pointer = room <= SCRATCH_BYTES ? this.#scratch : wasm._sqlite3_malloc(room) >>> 0
    if (pointer === 0) throw new Error('out of memory')
    const heap = wasm.HEAPU8
    let written = 0
    // Calling the encoder costs more than copying an id by hand.
    if (text.length <= SHORT_TEXT) {
      while (written < text.length && text.charCodeAt(written) < 0x80)
        heap[pointer + written] = text.charCodeAt(written++)
    }
    if (written < text.length) written = encoder.encodeInto(text, heap.subarray(pointer, pointer + room)).written
    heap[pointer + written] = 0
    const result = use(pointer, written)
    if (pointer !== this.#scratch) wasm._sqlite3_free(pointer)
    return result
  }

  #prepare(sql: string): number {
    this.#check(
      this.#withText(sql, (text, length) => this.#wasm._sqlite3_prepare_v2(this.#handle, text, length, this.#out, 0)),
    )
    return this.#wasm.HEAP32[this.#out >>> 2] as number
  }

  #bind(statement: number, index: number, value: SqlValue): void {
    const wasm = this.#wasm
    if (value === null) this.#check(wasm._sqlite3_bind_null(statement, index))
    else if (typeof value === 'number') this.#check(wasm._sqlite3_bind_double(statement, index, value))
    else
      this.#check(
        this.#withText(value, (text, length) => wasm._sqlite3_bind_text(statement, index, text, length, COPY_VALUE)),
      )
  }

  #columnIndex(statement: number, column: string): number {
    const wasm = this.#wasm
    let index = wasm._sqlite3_column_count(statement) - 1
    while (index > 0 && wasm.UTF8ToString(wasm._sqlite3_column_name(statement, index)) !== column) index--
    return index
  }

  #value(statement: number, index: number): SqlValue {
    const wasm = this.#wasm
    const type = wasm._sqlite3_column_type(statement, index)
    if (type !== TEXT) return type === NULL ? null : wasm._sqlite3_column_double(statement, index)
    const pointer = wasm._sqlite3_column_text(statement, index) >>> 0
    const length = wasm._sqlite3_column_bytes(statement, index)
    return decoder.decode(wasm.HEAPU8.subarray(pointer, pointer + length))
  }
}
