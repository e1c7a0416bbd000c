// After a cold start the last good version has to tell a crash from a user who left. The guard leaves word in
// localStorage, which it can write at the last moment.

import type { OutcomeReason } from '../../state.ts'
import { guardScript } from '../web/guard.ts'

const KEY = 'haversack-trial'

/** `goBack` is code. The WebView answers every path without an extension with the index. */
export function phoneGuard(timeout: number, goBack: string): string {
  return guardScript({
    timeout,
    isApp: String.raw`!/\.html?$/.test(window.location?.pathname) || location.pathname === '/index.html'`,
    tell: `news === 'threw' || localStorage.setItem('${KEY}', news)`,
    expire: `tell('expired')\n    over = true\n    ${goBack}`,
  })
}

/** Call it before a trial's page is loaded. */
export function noteNotShown(): void {
  try {
    localStorage.setItem(KEY, 'hidden')
  } catch {
    // Without storage, every trial that ends counts as a crash.
  }
}

export function lastEnding(): OutcomeReason {
  try {
    const news = localStorage.getItem(KEY)
    return news === 'hidden' ? 'closed' : news === 'expired' ? 'unconfirmed' : 'crashed'
  } catch {
    return 'crashed'
  }
}
