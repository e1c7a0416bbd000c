// Updates an app from start to end. With a step, it kills itself just before that change to a file.
import files from 'node:fs/promises'
import { syncBuiltinESMExports } from 'node:module'
import { createUpdater, releaseSource } from 'haversack/updates'

const { builtIn, directory, url, publicKey, fatalStep } = JSON.parse(process.argv[2])
// Without a handler, a limit on file size ends the process instead of failing the write.
process.on('SIGXFSZ', () => {})

const handle = await files.open(builtIn)
const handles = Object.getPrototypeOf(handle)
await handle.close()
let steps = 0
// A kill before `open` leaves what a kill after the change before it does.
for (const [owner, name] of [
  [files, 'rename'],
  [files, 'rm'],
  [files, 'mkdir'],
  [handles, 'writeFile'],
]) {
  const original = owner[name]
  owner[name] = function (...parameters) {
    if (++steps === fatalStep) process.kill(process.pid, 'SIGKILL')
    return original.apply(this, parameters)
  }
}
syncBuiltinESMExports()

const updater = await createUpdater({ builtIn, directory, source: releaseSource({ url, appId: 'shop', publicKey }) })
console.log((await updater.status()).version)
try {
  await updater.check()
  await updater.activate()
  await updater.confirm()
  console.log('done')
} catch (error) {
  console.log(error.code)
}
await updater.close()
