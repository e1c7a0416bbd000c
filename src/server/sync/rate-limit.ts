import type { Clock } from '../../clock.ts'

const MINUTE = 60_000

/** Counts each user's requests in this process, minute by minute. Gives the seconds to wait, or 0. */
export function rateLimiter(perMinute: number, clock: Clock): (user: string) => number {
  const counts = new Map<string, number>()
  let resetAt = 0
  return (user) => {
    const now = clock.monotonic()
    if (now >= resetAt) {
      counts.clear()
      resetAt = now + MINUTE
    }
    const count = (counts.get(user) ?? 0) + 1
    counts.set(user, count)
    return count > perMinute ? Math.ceil((resetAt - now) / 1000) : 0
  }
}
