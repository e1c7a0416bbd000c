// Over HTTP/1.1 a browser has six connections to a server, for all its tabs. An event stream keeps one for as long as it
// lasts, so six streams would leave none for pushes and pulls.

import { holdLock, lockName } from '../../sql/web/locks.ts'
import { untilAborted } from '../../until-aborted.ts'

const MAX_STREAMS = 5

/** Runs `stream` once the server at `url` can spare a connection. Outside browsers that is at once. */
export async function withStreamSlot(url: string, stream: () => Promise<void>, signal: AbortSignal): Promise<void> {
  if (!globalThis.navigator?.locks || !globalThis.location) return stream()
  const { origin } = new URL(url, location.href)
  const claims = Array.from({ length: MAX_STREAMS }, () => new AbortController())
  const waiting = new AbortController()
  try {
    const slots = claims.map((claim, slot) =>
      holdLock(lockName('stream', origin, String(slot)), { signal: claim.signal }).then(() => claim),
    )
    // A page that is refused locks streams without one.
    const ready = Promise.race([...slots, whenMultiplexed(origin, waiting.signal)]).catch(() => {})
    const won = await untilAborted(ready, signal)
    for (const other of [waiting, ...claims]) if (other !== won) other.abort()
    await stream()
  } finally {
    for (const each of [waiting, ...claims]) each.abort()
  }
}

/** Resolves when an answer from the server has come over HTTP/2 or later, which has no such limit. */
function whenMultiplexed(origin: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const observer = new PerformanceObserver((list) => {
      const entries = list.getEntries() as PerformanceResourceTiming[]
      if (entries.some((entry) => entry.name.startsWith(`${origin}/`) && /^h[2-9]/.test(entry.nextHopProtocol)))
        resolve()
    })
    observer.observe({ type: 'resource', buffered: true })
    signal.addEventListener('abort', () => observer.disconnect())
  })
}
