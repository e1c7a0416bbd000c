/** Time, passed in so that a test can move it by hand. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number
  /** Calls back once, and returns the function that cancels the call. */
  after(milliseconds: number, callback: () => void): () => void
}

export const systemClock: Clock = {
  now: () => Date.now(),
  after(milliseconds, callback) {
    const timer = setTimeout(callback, milliseconds)
    return () => clearTimeout(timer)
  },
}

/** Calls back at intervals, and returns the function that stops this. */
export function every(clock: Clock, milliseconds: number, callback: () => void): () => void {
  let cancel: () => void
  const arm = () => {
    cancel = clock.after(milliseconds, () => {
      arm()
      callback()
    })
  }
  arm()
  return () => cancel()
}
