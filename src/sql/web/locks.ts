// Web Locks end with the page or worker that holds them, however it ends. So they also tell who is still there.

/** Store names hold no slash. */
export const lockName = (...parts: string[]): string => ['haversack', ...parts].join('/')

export type Release = () => Promise<void>

/** Resolves once the lock is held; with `ifAvailable`, to `undefined` when it is taken. */
export function holdLock(name: string, options: LockOptions & { ifAvailable: true }): Promise<Release | undefined>
export function holdLock(name: string, options?: LockOptions): Promise<Release>
export function holdLock(name: string, options: LockOptions = {}): Promise<Release | undefined> {
  return new Promise((resolve, reject) => {
    const ended = navigator.locks.request(name, options, (lock) =>
      lock
        ? new Promise<void>((end) =>
            resolve(async () => {
              end()
              await ended
            }),
          )
        : resolve(undefined),
    )
    ended.catch(reject)
  })
}

export function whenReleased(name: string): Promise<void> {
  return navigator.locks.request(name, { mode: 'shared' }, () => {})
}
