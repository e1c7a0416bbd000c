import createModule from '@journeyapps/wa-sqlite/dist/mc-wa-sqlite.mjs'
import { HaversackError, messageOf } from '../../../errors.ts'

type CFunction =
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
  | 'finalize'
  | 'free'
  | 'get_autocommit'
  | 'malloc'
  | 'open_v2'
  | 'prepare_v2'
  | 'reset'
  | 'step'
  | 'total_changes'

/** The C interface, which is called directly: the package's JavaScript wrapper makes a promise for every row. */
export type Wasm = Record<`_sqlite3_${CFunction}`, (...values: number[]) => number> & {
  /** Both are replaced when the memory grows. */
  HEAPU8: Uint8Array<ArrayBuffer>
  HEAP32: Int32Array
  UTF8ToString(pointer: number): string
  ccall(name: string, result: string, types: string[], values: unknown[]): number
  vfs_register(vfs: object, makeDefault: boolean): number
}

export async function loadWasm(url: string): Promise<Wasm> {
  try {
    const response = await fetch(url)
    if (!response.ok) throw new Error(`HTTP ${response.status}`)
    const compiled =
      response.headers.get('content-type') === 'application/wasm'
        ? await WebAssembly.compileStreaming(response)
        : await WebAssembly.compile(await response.arrayBuffer())
    return await new Promise<Wasm>((resolve, reject) => {
      const instantiateWasm = (imports: WebAssembly.Imports, done: (instance: WebAssembly.Instance) => void) => {
        WebAssembly.instantiate(compiled, imports).then(done).catch(reject)
      }
      createModule({ instantiateWasm }).then((wasm) => resolve(wasm as Wasm), reject)
    })
  } catch (cause) {
    throw new HaversackError(
      'UNSUPPORTED',
      `SQLite could not be loaded from ${url} (${messageOf(cause)}). Serve sqlite.wasm with the app, and allow 'wasm-unsafe-eval' in its content security policy.`,
    )
  }
}
