import type { Clock } from '../clock.ts'

const FIRST_DELAY = 500
const LONGEST_DELAY = 60_000

/** Doubles with each failure. Half of it is random, so that clients that failed together do not return together. */
export function backoff(failures: number): number {
  return (Math.min(LONGEST_DELAY, FIRST_DELAY * 2 ** (failures - 1)) * (1 + Math.random())) / 2
}

/** A signal that aborts with its parent, or when `touch` has not been called for `timeout` milliseconds. */
export function startWatchdog(parent: AbortSignal, timeout: number, clock: Clock) {
  const controller = new AbortController()
  const abort = () => controller.abort()
  let cancel: (() => void) | undefined
  const touch = (allowed = timeout) => {
    cancel?.()
    cancel = clock.after(allowed, abort)
  }
  parent.addEventListener('abort', abort)
  if (parent.aborted) abort()
  touch()
  return {
    signal: controller.signal,
    touch,
    end() {
      cancel?.()
      parent.removeEventListener('abort', abort)
      abort()
    },
  }
}
