/** A clock that moves only when told to. A store takes it from its driver, as in `{ ...driver, clock }`. */
export function fakeClock() {
  let now = Date.UTC(2030, 0, 1)
  const timers = new Set()
  return {
    now: () => now,
    monotonic: () => now,
    after(milliseconds, callback) {
      const timer = { at: now + milliseconds, callback }
      timers.add(timer)
      return () => timers.delete(timer)
    },
    /** How long each timer has left, shortest first. */
    waits: () => [...timers].map(({ at }) => at - now).sort((a, b) => a - b),
    advance(milliseconds) {
      const end = now + milliseconds
      for (;;) {
        const [next] = [...timers].sort((a, b) => a.at - b.at)
        if (!next || next.at > end) break
        timers.delete(next)
        now = next.at
        next.callback()
      }
      now = end
    },
  }
}
