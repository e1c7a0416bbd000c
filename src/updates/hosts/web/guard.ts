import { pause } from '../../../pause.ts'
import { runsOut, tickOf } from '../../trial-clock.ts'

/** What a guard script adds to its page. The release before wrote that script, so these names are for good. */
interface GuardedPage {
  haversackDisarm?(): void
  /** Also shows that the page is the app. */
  haversackAllow?(timeout: number): void
  haversackPause?(paused: boolean): void
}

export const guardedPage = globalThis as GuardedPage

/** The parts of a guard that differ between hosts. All but the timeout are code. */
export interface Guard {
  readonly timeout: number
  /** Whether the page is known to be the app. In any other, the clock waits for `createUpdater`. */
  readonly isApp: string
  /** Notes `news`: 'shown' or 'hidden' as the clock starts and stops, and 'threw' for an uncaught error. */
  readonly tell: string
  readonly expire: string
}

/** An app that throws to halt itself for a redirect is gone by then. */
const ERROR_GRACE_MS = 500

/** A trial's clock as a script that runs first in a page. */
export function guardScript({ timeout, isApp, tell, expire }: Guard): string {
  return `(() => {
  let [spent, allowed, armed, paused, left, over] = [0, ${timeout}, ${isApp}, false, false, false]
  const counts = () => armed && !paused && !left && document.visibilityState !== 'hidden'
  const tell = (news) => {
    try {
      if (armed && !over) ${tell}
    } catch {}
  }
  const update = () => tell(counts() ? 'shown' : 'hidden')
  const timer = setInterval(() => {
    if (!counts() || (spent += ${tickOf(timeout)}) < allowed) return
    spent = 0
    ${expire}
  }, ${tickOf(timeout)})
  window.haversackDisarm = () => void ((over = true), clearInterval(timer))
  window.haversackAllow = (timeout) => void ((allowed = Math.max(allowed, timeout)), (armed = true), update())
  window.haversackPause = (value) => void ((paused = value), update())
  const on = (name, listener) => window.addEventListener?.(name, listener, true)
  on('visibilitychange', update)
  on('pagehide', () => ((left = true), update()))
  on('pageshow', () => ((left = false), update()))
  on('error', (event) => {
    const isOwn = String(event.filename || (event.target.localName === 'script' && event.target.src)).startsWith(location.origin)
    if (isOwn) setTimeout(tell, ${ERROR_GRACE_MS}, 'threw')
  })
  update()
})()
`
}

/** Gives the function that pauses and resumes the page's guard. An older guard cannot pause, so this takes its clock over. */
export function guardPauser(timeout: number, expire: () => Promise<unknown>): (paused: boolean) => void {
  let isPaused = false
  let tookOver = false
  const phase = async () => (isPaused || document.visibilityState === 'hidden' ? 'background' : 'foreground')
  return (paused) => {
    isPaused = paused
    if (guardedPage.haversackPause) return guardedPage.haversackPause(paused)
    if (tookOver || !guardedPage.haversackDisarm) return
    tookOver = true
    guardedPage.haversackDisarm()
    runsOut({ timeout, phase, sleep: pause })
      .then(expire)
      .catch(() => {})
  }
}
