/** Calls back when the browser thinks that the network has returned. Does nothing elsewhere. */
export function onOnline(listener: () => void, signal: AbortSignal): void {
  globalThis.addEventListener?.('online', listener, { signal })
}

/**
 * Runs `lead` in one tab at a time, until `stop` aborts. A tab that is about to be frozen gives up its turn, and
 * queues again when it resumes.
 */
export function takeTurnsLeading(name: string, lead: (turn: AbortSignal) => Promise<void>, stop: AbortSignal): void {
  let turn: AbortController | undefined
  const resign = () => turn?.abort()
  const queue = () => {
    resign()
    turn = new AbortController()
    const { signal } = turn
    const ended = new Promise((resolve) => signal.addEventListener('abort', resolve))
    navigator.locks.request(name, { signal }, () => Promise.race([lead(signal), ended])).catch(() => {})
  }
  globalThis.document?.addEventListener('freeze', resign, { signal: stop })
  globalThis.document?.addEventListener('resume', queue, { signal: stop })
  stop.addEventListener('abort', resign)
  queue()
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
