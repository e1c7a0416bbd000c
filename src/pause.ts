import { systemClock } from './clock.ts'

/** Timers take no more than this. */
export const LONGEST_WAIT = 2 ** 31 - 1

/** Resolves early when the signal aborts. */
export function pause(milliseconds: number, signal?: AbortSignal, clock = systemClock): Promise<void> {
  return new Promise((resolve) => {
    const done = () => {
      cancel()
      signal?.removeEventListener('abort', done)
      resolve()
    }
    const cancel = clock.after(signal?.aborted ? 0 : milliseconds, done)
    signal?.addEventListener('abort', done)
  })
}
