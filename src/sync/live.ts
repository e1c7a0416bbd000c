import { hasCode } from '../errors.ts'
import { pause } from '../pause.ts'
import type { Table } from '../store/context.ts'
import { onOnline } from './hosts/browser.ts'
import type { Transport } from './protocol.ts'
import { backoff } from './waiting.ts'

/** Events can be lost, and some platforms cannot stream them at all. */
const POLL_INTERVAL = 30_000
const STEADY_STREAM = 10_000

export interface LiveWork {
  readonly targets: readonly Table[]
  readonly transport: Transport
  /** Pushes everything, and pulls these collections. */
  round(toPull: ReadonlySet<string>): Promise<void>
  /** Hears of a local write while a retry is awaited. */
  noteWrite(): void
}

/** Syncs whenever there is reason to, until the signal aborts. */
export async function keepInSync(
  { targets, transport, round, noteWrite }: LiveWork,
  signal: AbortSignal,
): Promise<void> {
  const all = targets.map((target) => target.name)
  let toPull = new Set(all)
  let [isDue, failures] = [true, 0]
  let rest = new AbortController()
  const wake = () => rest.abort()

  const prompt = (collections: unknown = all) => {
    const named = Array.isArray(collections) ? all.filter((name) => collections.includes(name)) : all
    for (const name of named) toPull.add(name)
    if (named.length === 0) return
    isDue = true
    // With a server that is reachable but failing, a busy event stream must not undo the backoff.
    if (failures === 0 || collections === all) wake()
  }
  const changed = () => {
    isDue = true
    if (failures === 0) wake()
    else noteWrite()
  }
  const unlisten = targets.map(({ commits, name }) => commits.listen(name, { changed, closed() {} }))
  const poll = setInterval(() => prompt([...all]), POLL_INTERVAL)
  signal.addEventListener('abort', wake)
  onOnline(() => prompt(), signal)
  const listening = listen(transport, prompt, signal)

  while (!signal.aborted) {
    rest = new AbortController()
    if (!isDue) {
      await pause(POLL_INTERVAL, rest.signal)
      continue
    }
    const taken = toPull
    toPull = new Set()
    isDue = false
    try {
      await round(taken)
      failures = 0
    } catch (error) {
      // The status has the error. Trying again at once cannot help with a refusal, and the rest is still to be live.
      // The end of a trial counts as a change, and so wakes this loop.
      if (hasCode(error, 'SYNC_PAUSED')) toPull = new Set(all)
      if (hasCode(error, 'FORBIDDEN', 'SYNC_PAUSED')) {
        failures = 0
        continue
      }
      toPull = new Set(all)
      isDue = true
      rest = new AbortController()
      if (!signal.aborted) await pause(backoff(++failures), rest.signal)
    }
  }
  clearInterval(poll)
  for (const stop of unlisten) stop()
  await listening
}

async function listen(
  transport: Transport,
  prompt: (collections?: unknown) => void,
  signal: AbortSignal,
): Promise<void> {
  for (let failures = 1; transport.listen && !signal.aborted; failures++) {
    const began = Date.now()
    // A failure shows in the next round, which the poll brings about at the latest.
    await transport.listen(prompt, signal).catch(() => {})
    if (Date.now() - began > STEADY_STREAM) failures = 1
    await pause(backoff(failures), signal)
  }
}
