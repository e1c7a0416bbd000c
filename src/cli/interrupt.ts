import { setImmediate } from 'node:timers/promises'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/** The reason of the abort. `main` ends the process by the same signal, so that a calling script stops too. */
export class Interrupted extends Error {
  readonly signal: NodeJS.Signals

  constructor(signal: NodeJS.Signals) {
    super('Interrupted.')
    this.signal = signal
  }
}

/** For work that has to clean up after itself. The first Ctrl-C aborts `signal`, and a second one kills at once. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController()
  const stopListening = () => {
    for (const name of SIGNALS) process.off(name, interrupt)
  }
  const interrupt = (name: NodeJS.Signals) => {
    stopListening()
    controller.abort(new Interrupted(name))
  }
  for (const name of SIGNALS) process.on(name, interrupt)
  try {
    return await work(controller.signal)
  } catch (error) {
    // Ctrl-C also ends the program that feeds a pipe, which would otherwise be reported as input cut short.
    await stopIfInterrupted(controller.signal)
    throw error
  } finally {
    stopListening()
  }
}

/** The store works without returning to the event loop, which is where signals arrive. */
export async function stopIfInterrupted(signal: AbortSignal): Promise<void> {
  // The first turn may start after the loop has polled for signals.
  await setImmediate()
  await setImmediate()
  signal.throwIfAborted()
}

export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}
