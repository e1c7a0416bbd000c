// One plugin serves every window of an Electron app, so there Web Locks are taken too. A phone waits for none: older
// WebKit keeps the locks of a page that has gone into the back-forward cache.

import { HaversackError, quoted } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'
import type { Plugin } from './plugin.ts'

/** Milliseconds to wait for the lock of a page that is being reloaded. */
const RELOAD_WAIT = 1000

const held = new Set<string>()
const turns = createMutex()

const webLocks = (plugin: Plugin): LockManager | undefined =>
  plugin.hasOnePage ? undefined : globalThis.navigator?.locks

/** Held in shared mode, so it keeps nobody waiting. */
const openLockName = (path: string) => `haversack open ${path}`

/** Runs `work` while nobody else in the app uses the databases that all stores share. */
export function alone<T>(plugin: Plugin, work: () => Promise<T>): Promise<T> {
  return turns(async () => {
    const locks = webLocks(plugin)
    return locks ? await locks.request('haversack plugin', work) : work()
  })
}

export const alreadyOpen = (name: string): HaversackError =>
  new HaversackError('STORE_LOCKED', `The store ${quoted(name)} is already open in this app. Close it there first.`)

/** Locks a store's file until the returned function is called. */
export async function lockStore(plugin: Plugin, path: string, name: string): Promise<() => void> {
  if (held.has(path)) throw alreadyOpen(name)
  held.add(path)
  try {
    const unlock = plugin.unlink ? showPresence(path) : await lockAmongWindows(webLocks(plugin), `haversack ${path}`)
    return () => {
      held.delete(path)
      unlock()
    }
  } catch (error) {
    held.delete(path)
    throw (error as Error).name === 'AbortError' ? alreadyOpen(name) : error
  }
}

async function lockAmongWindows(locks: LockManager | undefined, name: string): Promise<() => void> {
  if (!locks) return () => {}
  const timeout = new AbortController()
  const timer = setTimeout(() => timeout.abort(), RELOAD_WAIT)
  return new Promise<() => void>((granted, refused) => {
    locks.request(name, { signal: timeout.signal }, () => new Promise<void>(granted)).catch(refused)
  }).finally(() => clearTimeout(timer))
}

function showPresence(path: string): () => void {
  let leave = () => {}
  const left = new Promise<void>((resolve) => {
    leave = resolve
  })
  globalThis.navigator?.locks?.request(openLockName(path), { mode: 'shared' }, () => left).catch(() => {})
  return leave
}

/** Whether the page of a second Android Activity has the store open too. */
export async function isOpenElsewhere(path: string): Promise<boolean> {
  const { held: locks = [] } = (await globalThis.navigator?.locks?.query()) ?? {}
  return locks.filter(({ name }) => name === openLockName(path)).length > 1
}
