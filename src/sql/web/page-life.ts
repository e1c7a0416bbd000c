// A browser stops a page when it freezes the tab, or puts the page into the back-forward cache. Whatever the page or its
// workers hold then is kept from every other page. Only Chromium fires `freeze`.

/** The reason of a signal that aborts because the page stops. */
export type StopReason = 'frozen' | 'cached'

let running: AbortController | undefined
const onReturn = new Set<() => void>()

function leave(event: Event): void {
  // A page that is being unloaded needs no help, and its last writes may still get through.
  if (event.type === 'freeze') running?.abort('frozen' satisfies StopReason)
  else if ((event as PageTransitionEvent).persisted) running?.abort('cached' satisfies StopReason)
}

function onResume(): void {
  if (!running?.signal.aborted) return
  running = new AbortController()
  for (const listener of [...onReturn]) listener()
}

/** Aborts when the page stops, and is aborted already while it is stopped. */
function currentRun(): AbortSignal {
  if (running) return running.signal
  running = new AbortController()
  globalThis.addEventListener?.('pagehide', leave)
  globalThis.addEventListener?.('pageshow', onResume)
  globalThis.document?.addEventListener('freeze', leave)
  globalThis.document?.addEventListener('resume', onResume)
  // The first store may be opened by a listener of this very event.
  if (globalThis.event?.type === 'pagehide') leave(globalThis.event)
  return running.signal
}

/** Calls `begin` now and whenever the page returns, until `stop`. Its signal aborts with either's end. */
export function whilePageRuns(begin: (signal: AbortSignal) => void, stop: AbortSignal): void {
  const start = () => {
    const run = currentRun()
    if (run.aborted || stop.aborted) return
    const turn = new AbortController()
    for (const signal of [run, stop])
      signal.addEventListener('abort', () => turn.abort(signal.reason), { signal: turn.signal })
    begin(turn.signal)
  }
  onReturn.add(start)
  stop.addEventListener('abort', () => onReturn.delete(start))
  start()
}

export const isPageStopped = (): boolean => currentRun().aborted

/** Has everything let go and begin again, as after a stay in the cache. A page that is stopped does so on its return. */
export function restartPage(): void {
  if (isPageStopped()) return
  running?.abort('cached' satisfies StopReason)
  onResume()
}

/** Waits until the page runs, and gives a signal that aborts when it next stops. */
export function whenPageRuns(): Promise<AbortSignal> {
  return new Promise((resolve) => {
    const check = () => {
      if (isPageStopped()) return
      onReturn.delete(check)
      resolve(currentRun())
    }
    onReturn.add(check)
    check()
  })
}
