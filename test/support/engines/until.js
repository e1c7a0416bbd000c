import { setTimeout as pause } from 'node:timers/promises'

const TIMEOUT = 120_000

/** Asks again until `check` gives a truthy value. An error counts as "not yet". */
export async function until(what, check) {
  let cause
  for (const end = Date.now() + TIMEOUT; Date.now() < end; await pause(25)) {
    try {
      const value = await check()
      if (value) return value
    } catch (error) {
      cause = error
    }
  }
  throw new Error(`Gave up waiting for ${what}.`, { cause })
}

/** A question that is put while the document changes may never be answered. It then gives `undefined`. */
export const answerOf = (question) => Promise.race([question, pause(2000, undefined, { ref: false })])
