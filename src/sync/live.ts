import { type Clock, every } from '../clock.ts'
import { hasCode } from '../errors.ts'
import { pause } from '../pause.ts'
import type { InternalCollection } from '../store/internal/index.ts'
import { onNetworkChange } from './hosts/browser.ts'
import type { Transport } from './protocol.ts'
import { backoff } from './waiting.ts'

/** Events can be lost, and some platforms cannot stream them at all. */
const POLL_INTERVAL = 30_000
const STEADY_STREAM = 10_000

export interface LiveWork {
  readonly collections: readonly InternalCollection[]
  readonly clock: Clock
  readonly transport: Transport
  /** Pushes everything, and pulls these collections. */
  round(toPull: ReadonlySet<string>): Promise<void>
  /** The documents sent and received so far. */
  progress(): number
  /** Hears of a local write that no round is about to count. */
  noteWrite(): void
}

/** Syncs whenever there is reason to, until the signal aborts. */
export async function keepInSync(
  { collections, clock, transport, round, progress, noteWrite }: LiveWork,
  signal: AbortSignal,
): Promise<void> {
  const all = collections.map((collection) => collection.name)
  let toPull = new Set(all)
  let [isDue, isRunning, failures] = [true, false, 0]
  let sleep = new AbortController()
  const wake = () => sleep.abort()

  const prompt = (names: unknown = all) => {
    const named = Array.isArray(names) ? all.filter((name) => names.includes(name)) : all
    for (const name of named) toPull.add(name)
    if (named.length === 0) return
    isDue = true
    // With a server that is reachable but failing, a busy event stream must not undo the backoff.
    if (failures === 0 || names === all) wake()
  }
  const changed = () => {
    isDue = true
    if (failures === 0) wake()
    if (failures > 0 || isRunning) noteWrite()
  }
  const unlisten = collections.map((collection) => collection.onCommit({ changed, closed() {} }))
  const stopPolling = every(clock, POLL_INTERVAL, () => prompt([...all]))
  signal.addEventListener('abort', wake)
  onNetworkChange(() => prompt(), signal)
  const listening = listen(transport, prompt, () => prompt([...all]), signal, clock)

  while (!signal.aborted) {
    sleep = new AbortController()
    if (!isDue) {
      await pause(POLL_INTERVAL, sleep.signal, clock)
      continue
    }
    const taken = toPull
    toPull = new Set()
    isDue = false
    const before = progress()
    try {
      isRunning = true
      await round(taken).finally(() => {
        isRunning = false
      })
      failures = 0
    } catch (error) {
      // The status has the error. Trying again at once cannot help with a refusal, and the rest is still to be live.
      // The end of a trial counts as a change, and so wakes this loop.
      if (hasCode(error, 'SYNC_PAUSED')) toPull = new Set(all)
      if (hasCode(error, 'FORBIDDEN', 'LIMIT_EXCEEDED', 'SYNC_PAUSED')) {
        failures = 0
        continue
      }
      // A link that keeps breaking but carries something is worth trying again soon.
      if (progress() > before) failures = 0
      toPull = new Set(all)
      isDue = true
      sleep = new AbortController()
      if (!signal.aborted) await pause(backoff(++failures), sleep.signal, clock)
    }
  }
  stopPolling()
  for (const stop of unlisten) stop()
  await listening
}

async function listen(
  transport: Transport,
  prompt: (collections?: unknown) => void,
  onLost: () => void,
  signal: AbortSignal,
  clock: Clock,
): Promise<void> {
  let wasHeard = false
  const hear = (collections?: unknown) => {
    wasHeard = true
    prompt(collections)
  }
  for (let failures = 1; transport.listen && !signal.aborted; failures++) {
    const began = clock.now()
    // Only a round can tell the status that the server has gone.
    await transport.listen(hear, signal).catch(() => {
      if (wasHeard) onLost()
      wasHeard = false
    })
    if (clock.now() - began > STEADY_STREAM) failures = 1
    if (!signal.aborted) await pause(backoff(failures), signal, clock)
  }
}
