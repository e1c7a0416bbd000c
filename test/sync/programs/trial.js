// Tries the second release, to a confirmation or a rollback. With a step, it kills itself there.
import files from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import Database from 'better-sqlite3-multiple-ciphers'
import { openStore } from 'haversack'
import { startSync } from 'haversack/sync'
import { createUpdater, releaseSource } from 'haversack/updates'
import { RELEASES } from '../trial-app.js'

const { place, key, updates, source, syncing, ending, fatalStep } = JSON.parse(process.argv[2])

let [steps, statements] = [0, 0]
const step = () => ++steps === fatalStep && process.kill(process.pid, 'SIGKILL')
// The steps are each change of the updater's state, both sides of each commit, and places inside transactions.
const { rename } = files
files.rename = (...paths) => step() || rename(...paths)
syncBuiltinESMExports()
const Statement = Object.getPrototypeOf(new Database(':memory:').prepare('SELECT 1'))
const { run } = Statement
Statement.run = function (...values) {
  const wasInside = this.database.inTransaction
  if (wasInside && (this.source === 'COMMIT' || ++statements % 40 === 0)) step()
  const result = run.apply(this, values)
  if (wasInside && !this.database.inTransaction) step()
  return result
}

const launch = () => createUpdater({ ...updates, autoActivate: false, source: releaseSource(source) })
const open = (release, updater) => openStore({ ...place, key: Uint8Array.from(key), ...RELEASES[release], updater })

const updater = await launch()
if (ending === 'read') {
  // Without a handler, a limit on file size ends the process instead of failing the write.
  process.on('SIGXFSZ', () => {})
  console.log(await (await open('two', updater)).collection('items').count())
  process.exit()
}
await updater.activate()
const store = await open('two', updater)
const sync = startSync(store, syncing)
await store.collection('items').insert({ _id: 'entered', title: 'confidentialmarker' })
console.log('entered')
await sync.now().catch(() => {})
if (ending === 'confirm') await updater.confirm().then(() => sync.now().catch(() => {}))
await store.close()
await updater.close()
if (ending === 'fail') await (await open('one', await launch())).close()
console.log('done')
