// The floor's worker: hand-written SQL on the SQLite, file layer and settings that the store's own worker uses. It has
// no key record and serves no other tab. browser.js bundles it.
import { Engine } from '../src/sql/web/worker/engine.ts'
import { loadWasm } from '../src/sql/web/worker/wasm.ts'
import { FLOOR_SQL } from './workload.js'

let engine

async function openFiles() {
  const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle('floor', { create: true })
  const open = async (name) => (await folder.getFileHandle(name, { create: true })).createSyncAccessHandle()
  const [main, wal] = await Promise.all([open('floor.db'), open('floor.db-wal')])
  return { main, wal, close: () => [main, wal].map((handle) => handle.close()) }
}

const select = (sql, single) => (value) => engine.run({ sql, params: [value], column: 'doc', single }).join('\n')

const CALLS = {
  async open([key, module]) {
    engine = await Engine.open(loadWasm('', module), await openFiles(), key)
  },
  create() {
    for (const sql of FLOOR_SQL.create.split(';')) engine.first(sql)
  },
  insert(rows) {
    engine.begin()
    for (const params of rows) engine.run({ sql: FLOOR_SQL.insert, params })
    return engine.commit()
  },
  get: select(FLOOR_SQL.get, true),
  find: select(FLOOR_SQL.find),
  scan: select(FLOOR_SQL.scan),
  close: () => engine.close(),
}

self.onmessage = ({ data: [name, input] }) => {
  const result = CALLS[name](input)
  if (result?.then) result.then(postMessage, reportError)
  else postMessage(result)
}
