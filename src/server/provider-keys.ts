import { createRemoteJWKSet, errors, type JWTVerifyGetKey } from 'jose'
import type { Clock } from '../clock.ts'
import { messageOf } from '../errors.ts'

const REFRESH_AFTER = 600_000
/** For how long after they were due to be fetched again the keys outlast an outage. */
const LONGEST_OUTAGE = 3_600_000
const PAUSE_AFTER_SUCCESS = 30_000
const PAUSE_AFTER_FAILURE = 5000

/** An identity provider's keys. When they cannot be had, the error is not one of `jose`. */
export function providerKeySet(url: URL, clock: Clock, onError: (error: unknown) => void): JWTVerifyGetKey {
  // It is told when to fetch, since by itself it drops its keys as soon as a fetch is due.
  const keys = createRemoteJWKSet(url, { cacheMaxAge: Infinity, cooldownDuration: Infinity })
  let [fetchedAt, nextFetchAt] = [-Infinity, -Infinity]
  let outage: Error | undefined
  let fetching: Promise<void> | undefined
  const age = () => clock.monotonic() - fetchedAt
  const areUsable = () => age() < REFRESH_AFTER + LONGEST_OUTAGE

  async function fetchKeys(): Promise<void> {
    try {
      await keys.reload()
      outage = undefined
      fetchedAt = clock.monotonic()
    } catch (cause) {
      outage = new Error(`The identity provider's keys could not be fetched: ${messageOf(cause)}`, { cause })
      if (areUsable()) onError(outage)
    }
    nextFetchAt = clock.monotonic() + (outage ? PAUSE_AFTER_FAILURE : PAUSE_AFTER_SUCCESS)
    fetching = undefined
  }

  function refresh(): Promise<void> | undefined {
    if (clock.monotonic() >= nextFetchAt) fetching ??= fetchKeys()
    return fetching
  }

  return async (header, token) => {
    if (age() >= REFRESH_AFTER) {
      const refreshed = refresh()
      // Once an outage is known, requests do not wait for each further attempt.
      if (!outage || !areUsable()) await refreshed
      if (!areUsable()) throw outage
    }
    return keys(header, token).catch(async (error) => {
      if (error.code === 'ERR_JWKS_INVALID') throw new Error(`The identity provider's keys: ${messageOf(error)}`)
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error
      await refresh()
      if (outage) throw outage
      return keys(header, token)
    })
  }
}
