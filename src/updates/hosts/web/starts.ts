import type { OutcomeReason } from '../../state.ts'
import type { Pin } from './pins.ts'

/** The pages of the latest version to be started that have closed since one last confirmed. */
export interface Starts {
  readonly version: string
  readonly unconfirmed: number
  /** Of those, how many in a row never reached `createUpdater`. */
  readonly silent: number
  /** And how many in a row failed, froze or crashed. */
  readonly faulty: number
}

export const STARTS = 'starts'

export const noStarts = (version: string): Starts => ({ version, unconfirmed: 0, silent: 0, faulty: 0 })

export function withClosed(starts: Starts, closed: readonly Pin[]): Starts {
  const pages = closed.filter(({ version, stage }) => version === starts.version && stage && stage !== 'confirmed')
  if (pages.length === 0) return starts
  // Tabs that went together, as when the browser quits, are one start.
  const isSilent = pages.every(({ stage }) => stage === 'served')
  const isFaulty = pages.every(({ shown, failed }) => shown || failed)
  return {
    version: starts.version,
    unconfirmed: starts.unconfirmed + 1,
    silent: isSilent ? starts.silent + 1 : 0,
    faulty: isFaulty ? starts.faulty + 1 : 0,
  }
}

/**
 * A page cannot tell whether it is being closed or sent to a sign-in, so a trial outlasts a few. One page that vanishes
 * proves little either, since a browser that quits may not let it say goodbye.
 */
export function endingOf({ unconfirmed, faulty }: Starts): OutcomeReason | undefined {
  return faulty >= 2 ? 'crashed' : unconfirmed >= 4 ? 'closed' : undefined
}

/** Whether the last good version may have stopped working, so that the worker should look for another. */
export const needsHelp = ({ unconfirmed, silent, faulty }: Starts): boolean =>
  silent >= 2 || faulty >= 1 || unconfirmed >= 3

/** Whether it is past doubt: any other build is tried, even an older one and whatever `autoActivate` says. */
export const isBroken = ({ unconfirmed, faulty }: Starts): boolean => faulty >= 2 || unconfirmed >= 5
