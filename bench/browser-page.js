// Runs in the page. See browser.js.
import { ENGINES } from './browser-engines.js'
import { measureRound } from './turns.js'
import { operationsOn } from './workload.js'

/** Lets a new tab finish starting, so that its work is not counted as the engine's. */
const calm = () => new Promise((resolve) => setTimeout(resolve, 200))

/** Makes new databases, gives the times of all operations but opening, and leaves the databases closed. */
export async function measureOperations(names, count, round) {
  const engines = {}
  for (const name of names) engines[name] = await (await ENGINES[name]())(true)
  const operations = operationsOn(count).filter(({ name }) => name !== 'top' && name !== 'open')
  const times = await measureRound(engines, operations, round)
  for (const engine of Object.values(engines)) await engine.close()

  const withPassword = await (await ENGINES.password())(true)
  await withPassword.bulk(operations.slice(0, 3).flatMap(({ inputs }) => inputs.flat()))
  await withPassword.close()
  return times
}

/** For a tab that has done nothing else. The engine's script is loaded before the clock starts; a worker's is not. */
export async function measureOpening(name) {
  const open = await ENGINES[name]()
  await calm()
  const began = performance.now()
  const engine = await open(false)
  const found = await engine.find('owner-1')
  const time = performance.now() - began
  await engine.close()
  return { time, ids: found.map(({ _id }) => _id).sort() }
}

/** What a password costs by itself: the derivation of src/crypto/key-record.ts. */
export async function measureDerivation() {
  await calm()
  const began = performance.now()
  const material = await crypto.subtle.importKey('raw', new Uint8Array(28), 'PBKDF2', false, ['deriveBits'])
  const algorithm = { name: 'PBKDF2', hash: 'SHA-256', salt: new Uint8Array(16), iterations: 600_000 }
  await crypto.subtle.deriveBits(algorithm, material, 256)
  return performance.now() - began
}
