// Runs one task, and kills itself just before the task's Nth change to a file outside SQLite.
import files from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import { destroyStore, openStore } from 'haversack'
import { args, directory, key, say } from './common.js'

const [task, fatalStep] = args
let steps = 0

async function arm() {
  const handle = await files.open(directory)
  const handles = Object.getPrototypeOf(handle)
  await handle.close()
  const methods = [
    ...['rename', 'rm', 'writeFile'].map((name) => [files, name]),
    [handles, 'writeFile'],
    [handles, 'sync'],
  ]
  for (const [owner, name] of methods) {
    const original = owner[name]
    owner[name] = function (...parameters) {
      if (++steps === Number(fatalStep)) process.kill(process.pid, 'SIGKILL')
      return original.apply(this, parameters)
    }
  }
  syncBuiltinESMExports()
}

const place = { name: 'test', directory }
const store = task === 'changePassword' && (await openStore({ ...place, password: 'old' }))
await arm()
if (task === 'changePassword') await store.changePassword('old', 'new')
if (task === 'create') await openStore({ ...place, key })
if (task === 'destroy') await destroyStore(place)
say('done')
