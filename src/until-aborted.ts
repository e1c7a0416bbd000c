/** Settles as `promise` does, or rejects when the signal aborts, for work that may ignore the signal. */
export function untilAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    // React Native's signals have no reason.
    const abort = () => reject(signal.reason ?? new Error('Aborted.'))
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}
