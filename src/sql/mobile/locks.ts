// One plugin serves every window of an Electron app, so Web Locks are taken too where they exist. They end with the page.

import { HaversackError, quoted } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'

/** Milliseconds to wait for the lock of a page that is being reloaded. */
const RELOAD_WAIT = 1000

const held = new Set<string>()
const turns = createMutex()

const webLocks = (): LockManager | undefined => globalThis.navigator?.locks

/** Runs `work` while nobody else in the app uses the databases that all stores share. */
export function alone<T>(work: () => Promise<T>): Promise<T> {
  return turns(async () => {
    const locks = webLocks()
    return locks ? await locks.request('haversack plugin', work) : work()
  })
}

/** Locks a store's file until the returned function is called. */
export async function lockStore(path: string, name: string): Promise<() => void> {
  const locked = () =>
    new HaversackError('STORE_LOCKED', `The store ${quoted(name)} is already open in this app. Close it there first.`)
  if (held.has(path)) throw locked()
  held.add(path)
  try {
    const unlock = await lockAmongWindows(`haversack ${path}`)
    return () => {
      held.delete(path)
      unlock()
    }
  } catch (error) {
    held.delete(path)
    throw (error as Error).name === 'AbortError' ? locked() : error
  }
}

async function lockAmongWindows(name: string): Promise<() => void> {
  const locks = webLocks()
  if (!locks) return () => {}
  const patience = new AbortController()
  const timer = setTimeout(() => patience.abort(), RELOAD_WAIT)
  return new Promise<() => void>((granted, refused) => {
    locks.request(name, { signal: patience.signal }, () => new Promise<void>(granted)).catch(refused)
  }).finally(() => clearTimeout(timer))
}
