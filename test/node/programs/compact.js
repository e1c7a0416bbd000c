// Compacts a store or backs it up, and says how that went and whether the store still works.
import files from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { args, directory, key, say } from './common.js'

const [task, argument] = args
// Without a handler a limit on file size ends the process instead of failing the write.
process.on('SIGXFSZ', () => {})
const store = await openStore({ name: 'test', directory, key })
const outcome = (promise) => promise.then(() => 'ok').catch((error) => error.code)

if (task === 'die') {
  const { rename } = files
  files.rename = async (...paths) => {
    if (argument === 'after') await rename(...paths)
    process.kill(process.pid, 'SIGKILL')
  }
  syncBuiltinESMExports()
}
if (task === 'backup-from-full') {
  await store.collection('logs').insert({ _id: 'in the WAL alone' })
  const { pragma } = Database.prototype
  Database.prototype.pragma = function (text, ...rest) {
    if (text.startsWith('wal_checkpoint')) throw new Database.SqliteError('database or disk is full', 'SQLITE_FULL')
    return pragma.call(this, text, ...rest)
  }
  const { writeFile } = files
  const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' })
  files.writeFile = (path, ...rest) => (path.startsWith(directory) ? Promise.reject(full) : writeFile(path, ...rest))
  syncBuiltinESMExports()
}
if (task === 'churn') {
  const items = store.collection('items')
  for (let n = await items.count({ round: true }); ; n++) {
    await items.insert({ _id: `round${n}`, round: true, text: 'round' })
    say(`round${n}`)
    await store.compact()
  }
}
const result = await outcome(task.startsWith('backup') ? store.backup(argument) : store.compact())
say(JSON.stringify({ result, count: await store.collection('items').count(), files: await files.readdir(directory) }))
await store.close()
