import { randomUUID } from 'node:crypto'
import type { Clock } from '../../clock.ts'
import { HaversackError } from '../../errors.ts'
import { pause } from '../../pause.ts'
import { layout } from '../../updates/format/layout.ts'
import { readText } from './published.ts'
import type { ReleaseStore } from './storage.ts'

/** A holder rewrites the lock this often. One that stays the same for `STALE_MS` belongs to a dead process. */
const RENEW_MS = 1000
const STALE_MS = 10_000
const LONGEST_WAIT_MS = 60_000

const busy = (message: string) => new HaversackError('STORE_LOCKED', message)

async function acquire(store: ReleaseStore, name: string, clock: Clock): Promise<string> {
  const began = clock.monotonic()
  let seen: { text?: string; since: number } = { since: began }
  while (clock.monotonic() - began < LONGEST_WAIT_MS) {
    // Its holder may remove it between the look and the read.
    const text = await readText(store, name).catch(() => undefined)
    if (text !== seen.text) seen = { text, since: clock.monotonic() }
    const own = randomUUID()
    const isFree = text === undefined || clock.monotonic() - seen.since > STALE_MS
    if (isFree && (await store.replace(name, text, own))) return own
    await pause(50, undefined, clock)
  }
  throw busy('The releases of this app are being pruned. Try again when that is done.')
}

/**
 * Keeps a prune and the last step of a publish apart, across processes, so that no channel comes to name a removed file.
 * `work` must call `renew` between its steps; that throws if the lock has been taken over.
 */
export async function withAppLock<T>(
  store: ReleaseStore,
  app: string,
  clock: Clock,
  work: (renew: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const name = layout.lock(app)
  let held: string | undefined = await acquire(store, name, clock)
  let renewedAt = clock.monotonic()
  async function renew(): Promise<void> {
    if (clock.monotonic() - renewedAt < RENEW_MS) return
    const next = randomUUID()
    renewedAt = clock.monotonic()
    if (await store.replace(name, held, next)) held = next
    else {
      held = undefined
      throw busy('Another process took over the releases of this app while this one was stalled. Try again.')
    }
  }
  try {
    return await work(renew)
  } finally {
    // A lock that stays behind goes stale.
    await renew()
      .then(() => (held ? store.remove(name) : undefined))
      .catch(() => {})
  }
}
