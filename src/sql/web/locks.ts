// Web Locks end with the page or worker that holds them, however it ends. So they also tell who is still there.

/** Store names hold no slash. */
export const lockName = (...parts: string[]): string => ['haversack', ...parts].join('/')

export type Release = () => Promise<void>

let borrowed: LockManager | undefined

/** Makes `holdLock` use the locks of another document. */
export function takeLocksFrom(locks: LockManager): void {
  borrowed = locks
}

/**
 * Resolves once the lock is held; with `ifAvailable`, to `undefined` when it is taken. A `signal` ends the wait for the
 * lock, and also the holding of it.
 */
export function holdLock(name: string, options: LockOptions & { ifAvailable: true }): Promise<Release | undefined>
export function holdLock(name: string, options?: LockOptions): Promise<Release>
export function holdLock(name: string, options: LockOptions = {}): Promise<Release | undefined> {
  const { signal } = options
  return new Promise((resolve, reject) => {
    let letGo = () => {}
    let markEnded = () => {}
    const held = new Promise<void>((end) => {
      letGo = end
    })
    const ended = new Promise<void>((end) => {
      markEnded = end
    })
    // WebKit forgets the requests of a page that enters the back-forward cache, and settles none of them.
    const finish = (reason?: unknown) => {
      signal?.removeEventListener('abort', abort)
      reject(reason)
      letGo()
      markEnded()
    }
    const abort = () => finish(signal?.reason)
    const release = () => {
      letGo()
      return ended
    }
    signal?.addEventListener('abort', abort)
    const locks = borrowed ?? navigator.locks
    locks
      .request(name, options, (lock) => {
        resolve(lock ? release : undefined)
        return lock && held
      })
      .then(finish, finish)
  })
}

export function whenReleased(name: string): Promise<void> {
  return navigator.locks.request(name, { mode: 'shared' }, () => {})
}
