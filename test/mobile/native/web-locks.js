/**
 * Web Locks that outlast the page that holds them, as older WebKit's do when the page enters the back-forward cache. A
 * request can give up waiting. Each name is used in one mode only.
 */
export function webLocks() {
  const queues = new Map()
  const held = new Set()
  return {
    query: async () => ({ held: [...held] }),
    request(name, ...rest) {
      const [work, { signal, mode } = {}] = rest.reverse()
      const turn = (mode !== 'shared' && queues.get(name)) || Promise.resolve()
      const aborted = new Promise((_, reject) => signal?.addEventListener('abort', () => reject(signal.reason)))
      const lock = { name }
      const result = Promise.race([turn, aborted])
        .then(() => held.add(lock) && work())
        .finally(() => held.delete(lock))
      queues.set(name, Promise.allSettled([turn, result]))
      return result
    },
  }
}
