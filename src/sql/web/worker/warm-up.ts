import { pause } from '../../../pause.ts'
import { Engine } from './engine.ts'
import { MemoryFile } from './memory-file.ts'
import type { Wasm } from './wasm.ts'

const STATEMENTS = [
  "CREATE TABLE t(id TEXT UNIQUE, doc TEXT, k AS (json_extract(doc,'$.k')))",
  'CREATE INDEX i ON t(k,id)',
  `INSERT INTO t VALUES ('a','{"k":1}')`,
  'SELECT json_group_array(id) FROM t UNION ALL SELECT * FROM (SELECT doc FROM t WHERE k=1)',
]

/**
 * A browser compiles each function of SQLite when it is first called, and that is much of the time that opening takes.
 * A worker that is waiting for its key gets that done on a database in memory, and stops when the key comes.
 */
export async function warmUp(wasm: Wasm, isWaiting: () => boolean): Promise<void> {
  if (!isWaiting()) return
  const files = { main: new MemoryFile(), wal: new MemoryFile(), close() {} }
  const engine = await Engine.open(Promise.resolve(wasm), files, new Uint8Array(32))
  for (const sql of STATEMENTS) {
    await pause(0)
    if (isWaiting()) engine.first(sql)
    else break
  }
  engine.close()
}
