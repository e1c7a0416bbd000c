import { createMutex } from '../mutex.ts'
import type { Host } from './host.ts'

/** For a host whose storage has one user. */
export function localLocks(): Host['lock'] {
  const mutexes = { state: createMutex(), download: createMutex() }
  return (name, work) => mutexes[name](work)
}
