// When a site's data is cleared, Chromium leaves the open pages with Web Locks that no later tab or worker shares, not
// even a page's own. A new document gets the current ones, so from then on an empty frame lends the page its locks.

import { holdLock, lockName, takeLocksFrom } from './locks.ts'
import { isPageStopped, restartPage } from './page-life.ts'
import { emptyFrame } from './realm.ts'

let lender: HTMLIFrameElement | undefined
let isInDoubt = false

/** For a sign that the site's data may have been cleared. */
export function doubtLocks(): void {
  isInDoubt = globalThis.document !== undefined
}

/** Replaces the page's locks if they are in doubt and prove stale. Whatever held one then takes it again. */
export async function renewStaleLocks(): Promise<void> {
  if (!isInDoubt) return
  const [frame, before] = [emptyFrame(), lender]
  try {
    const isStale = !(await sharesLocks(frame))
    if (isPageStopped()) return
    isInDoubt = false
    if (isStale && lender === before) borrowFrom(frame)
  } catch {
    // Without a frame to compare with, the page's own locks are all that there is.
  } finally {
    if (lender !== frame) frame.remove()
  }
}

const locksOf = (frame: HTMLIFrameElement) => (frame.contentWindow as Window).navigator.locks

async function sharesLocks(frame: HTMLIFrameElement): Promise<boolean> {
  const [name, locks] = [lockName('trial', String(Math.random())), locksOf(frame)]
  const release = await holdLock(name)
  const { held = [] } = await locks.query().finally(release)
  return held.some((lock) => lock.name === name)
}

function borrowFrom(frame: HTMLIFrameElement): void {
  const before = lender
  lender = frame
  takeLocksFrom(locksOf(frame))
  restartPage()
  before?.remove()
  // An app that renders the whole document anew takes the frame with it, and so the locks.
  const replace = () => lender === frame && !frame.isConnected && borrowFrom(emptyFrame())
  frame.contentWindow?.addEventListener('pagehide', () => setTimeout(replace))
}
