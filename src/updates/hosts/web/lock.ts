/** Work under a brief lock takes milliseconds. */
const STUCK_MS = 5000

/**
 * Runs work under a Web Lock that no one should hold for long. A page that is frozen, suspended or in WebKit's
 * back-forward cache keeps its locks, and would stop every navigation, so a lock that does not come is broken.
 */
export function briefLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const { locks } = navigator
  const timer = setInterval(() => locks.request(name, { steal: true }, () => {}).catch(() => {}), STUCK_MS)
  let working: Promise<T> | undefined
  const granted = locks.request(name, () => {
    clearInterval(timer)
    working = work()
    return working
  }) as Promise<T>
  // Work whose lock was broken still ends as it would have.
  return granted.catch((error) => working ?? Promise.reject(error)).finally(() => clearInterval(timer))
}
