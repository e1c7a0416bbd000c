/** Time, passed in so that a test can move it by hand. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number
  /** Milliseconds since some start. Setting the system's time does not move it. */
  monotonic(): number
  /** Calls back once, and returns the function that cancels the call. */
  after(milliseconds: number, callback: () => void, options?: TimerOptions): () => void
}

export interface TimerOptions {
  /** The timer does not keep a Node process alive. */
  readonly unref?: boolean
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(milliseconds, callback, options) {
    const timer = setTimeout(callback, milliseconds)
    if (options?.unref) timer.unref?.()
    return () => clearTimeout(timer)
  },
}

/** Calls back at intervals, and returns the function that stops this. */
export function every(clock: Clock, milliseconds: number, callback: () => void, options?: TimerOptions): () => void {
  let cancel: () => void
  const arm = () => {
    cancel = clock.after(
      milliseconds,
      () => {
        arm()
        callback()
      },
      options,
    )
  }
  arm()
  return () => cancel()
}
