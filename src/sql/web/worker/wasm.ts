import createModule from '@journeyapps/wa-sqlite/dist/mc-wa-sqlite.mjs'
import { HaversackError, messageOf } from '../../../errors.ts'
import { ASSETS_HELP } from '../assets.ts'
import { compileWasm } from '../compile.ts'

type CFunction =
  | 'backup_finish'
  | 'backup_init'
  | 'backup_step'
  | 'bind_double'
  | 'bind_null'
  | 'bind_text'
  | 'changes'
  | 'clear_bindings'
  | 'close_v2'
  | 'column_bytes'
  | 'column_count'
  | 'column_double'
  | 'column_name'
  | 'column_text'
  | 'column_type'
  | 'errmsg'
  | 'file_control'
  | 'finalize'
  | 'free'
  | 'get_autocommit'
  | 'malloc'
  | 'open_v2'
  | 'prepare_v2'
  | 'reset'
  | 'step'
  | 'total_changes'
  | 'wal_checkpoint_v2'

/** The C interface, which is called directly: the package's JavaScript wrapper makes a promise for every row. */
export type Wasm = Record<`_sqlite3_${CFunction}`, (...values: number[]) => number> & {
  /** Both are replaced when the memory grows. */
  HEAPU8: Uint8Array<ArrayBuffer>
  HEAP32: Int32Array
  UTF8ToString(pointer: number): string
  ccall(name: string, result: string, types: string[], values: unknown[]): number
  vfs_register(vfs: object, makeDefault: boolean): number
}

/** Fetches and compiles SQLite, unless the page has done that. */
export async function loadWasm(url: string, fromPage?: WebAssembly.Module): Promise<Wasm> {
  try {
    const compiled = fromPage ?? (await compileWasm(url))
    return await new Promise<Wasm>((resolve, reject) => {
      const instantiateWasm = (imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void) => {
        WebAssembly.instantiate(compiled, imports).then(done).catch(reject)
      }
      createModule({ instantiateWasm }).then((wasm) => resolve(wasm as Wasm), reject)
    })
  } catch (cause) {
    throw new HaversackError(
      'UNSUPPORTED',
      `SQLite could not be loaded from ${url} (${messageOf(cause)}). Serve sqlite.wasm with the app, and allow 'wasm-unsafe-eval' in its content security policy. ${ASSETS_HELP}`,
      { cause },
    )
  }
}
