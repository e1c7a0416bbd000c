/** Timers take no more than this. */
export const LONGEST_WAIT = 2 ** 31 - 1

/** Resolves early when the signal aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', done)
      resolve()
    }
    const timer = setTimeout(done, signal?.aborted ? 0 : milliseconds)
    signal?.addEventListener('abort', done)
  })
}
