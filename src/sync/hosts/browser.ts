import { holdLock } from '../../sql/web/locks.ts'
import { whilePageRuns } from '../../sql/web/page-life.ts'

export { whilePageRuns }

/** Calls back when the browser thinks that the network has gone or returned. Does nothing elsewhere. */
export function onNetworkChange(listener: () => void, signal: AbortSignal): void {
  for (const type of ['online', 'offline']) globalThis.addEventListener?.(type, listener, { signal })
}

/**
 * Runs `lead` in one tab at a time, until `stop` aborts. A page that is about to be frozen or cached gives up its turn,
 * and queues again when it returns.
 */
export function takeTurnsLeading(name: string, lead: (turn: AbortSignal) => Promise<void>, stop: AbortSignal): void {
  whilePageRuns((signal) => {
    holdLock(name, { signal })
      .then((release) => (signal.aborted ? undefined : lead(signal).finally(release)))
      .catch(() => {})
  }, stop)
}

/** Passes messages to the other tabs until `stop` aborts. */
export function tabChannel<T>(name: string, receive: (message: T) => void, stop: AbortSignal): (message: T) => void {
  const channel = new BroadcastChannel(name)
  channel.onmessage = (event) => receive(event.data)
  stop.addEventListener('abort', () => channel.close())
  return (message) => {
    if (!stop.aborted) channel.postMessage(message)
  }
}
