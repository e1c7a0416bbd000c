import type { Rollback } from './types.ts'

/** The ends of a trial that show the release to be at fault: its time ran out, it crashed, or it called `fail`. */
const STRIKES = ['unconfirmed', 'crashed', 'failed'] as const

export type OutcomeReason = (typeof STRIKES)[number] | 'closed' | 'damaged' | 'reset'

/** An entry of the journal that reports are made from. */
export interface Outcome {
  readonly event: 'downloaded' | 'confirmed' | 'rolled-back'
  readonly version: string
  readonly reason?: OutcomeReason
  /** With 'confirmed', the version that was good until then. */
  readonly previous?: string
}

/**
 * All that a device remembers. The current version is on trial while it is not the good one. An earlier Haversack may
 * change the state after a rollback. It keeps the fields that it does not know, but does not bring them up to date.
 */
export interface State {
  /** Tells one built-in app from the next. */
  readonly installation: string
  readonly bucket: number
  sequences: [scope: string, highest: number][]
  current: string
  good: string
  pending?: string
  /** The latest versions to have passed their last trial. A store that was closed meanwhile learns from these. */
  confirmed: string[]
  /** Versions with one strike, and with two. */
  failed: string[]
  blocked: string[]
  rolledBack?: Rollback
  /** The number under which each version was last offered. */
  publications?: [version: string, publication: number][]
  /** A new build of the site, until it or a later release has passed a trial. */
  site?: string
  /** Equal to `site` if that is tried only because the last good version does not start. It may be an older build. */
  lastResort?: string
  outcomes?: Outcome[]
}

const REMEMBERED = 100
const MOST_OUTCOMES = 32

const without = (versions: string[], version: string) => versions.filter((other) => other !== version)

export const onTrial = (state: State): boolean => state.current !== state.good

function record(state: State, outcome: Outcome): void {
  state.outcomes = [...(state.outcomes ?? []), outcome].slice(-MOST_OUTCOMES)
}

/** A new built-in app forgets every release, but not what protects against replays, the bucket, or what passed. */
export function initialState(installation: string, builtIn: string, earlier?: State): State {
  const { bucket = Math.random() * 100, sequences = [], confirmed = [], outcomes } = earlier ?? {}
  const versions = { current: builtIn, good: builtIn, confirmed, failed: [], blocked: [] }
  const state = { installation, bucket, sequences, ...versions, outcomes }
  keepCurrent(state)
  return state
}

/** Notes a build of the site, which has to pass a trial like any release. */
export function noteSite(state: State, version: string): void {
  if (state.pending === state.site && version !== state.site) state.pending = undefined
  state.site = version === state.good ? undefined : version
  state.lastResort = undefined
}

/** Makes the site's build pending. A release goes first, unless it has just been rolled back. */
export function offerSite(state: State): void {
  // An earlier Haversack has confirmed it.
  if (state.site === state.good) state.site = undefined
  const { site, pending, current, blocked, rolledBack } = state
  if (site === undefined || site === current || blocked.includes(site)) return
  if (pending === undefined || pending === rolledBack?.version) state.pending = site
}

export function offerLastResort(state: State, version: string): void {
  if (state.site !== version) {
    noteSite(state, version)
    state.lastResort = state.site
  }
  offerSite(state)
}

/** Call it when the last good version has started after all. */
export function withdrawLastResort(state: State): void {
  if (state.site !== undefined && state.site === state.lastResort) noteSite(state, state.good)
}

export function liftBlocks(state: State): void {
  state.failed = []
  state.blocked = []
}

export function makePending(state: State, version: string): void {
  if (state.current === version || state.pending === version || state.blocked.includes(version)) return
  state.pending = version
  record(state, { event: 'downloaded', version })
}

/** A release that is published again loses its strikes. `seen` stands in where no number was kept for the version. */
export function notePublication(state: State, version: string, publication: number, seen: number): void {
  const known = new Map(state.publications)
  const last = known.get(version)
  if (publication <= (last ?? -1)) return
  if (publication > (last ?? seen)) {
    state.failed = without(state.failed, version)
    state.blocked = without(state.blocked, version)
  }
  known.delete(version)
  state.publications = [...known.set(version, publication)].slice(-REMEMBERED)
}

export function switchToPending(state: State): string | undefined {
  const { pending } = state
  if (pending === undefined) return undefined
  state.current = pending
  if (onTrial(state)) state.confirmed = without(state.confirmed, pending)
  state.pending = state.rolledBack = undefined
  return pending
}

/** Ends the trial with a rollback, and with a strike if the reason is evidence against the release. */
export function goBack(state: State, reason: OutcomeReason): void {
  const version = state.current
  if (STRIKES.some((strike) => strike === reason)) {
    if (state.failed.includes(version)) state.blocked.push(version)
    else state.failed.push(version)
  }
  record(state, { event: 'rolled-back', version, reason })
  state.rolledBack = { version, reason: reason === 'crashed' || reason === 'closed' ? 'unconfirmed' : reason }
  state.current = state.good
  if (state.pending === state.current) state.pending = undefined
}

export function keepCurrent(state: State): void {
  if (onTrial(state)) {
    record(state, { event: 'confirmed', version: state.current, previous: state.good })
    if (state.pending !== state.site) state.site = undefined
  }
  if (state.site === state.current) state.site = undefined
  state.good = state.current
  state.confirmed = [...new Set([...state.confirmed, state.current])].slice(-REMEMBERED)
  state.failed = without(state.failed, state.current)
}

export function resetState(state: State, builtIn: string): void {
  if (onTrial(state)) goBack(state, 'reset')
  liftBlocks(state)
  state.pending = undefined
  state.current = builtIn
  // A build of the site that has never started here still needs the way back.
  if (state.site === builtIn) state.confirmed = without(state.confirmed, builtIn)
  else {
    state.good = builtIn
    keepCurrent(state)
  }
}

/** The versions whose files are still needed, newest first. The last to be rolled back is kept for its retry. */
export function versionsOf({ pending, current, good, failed, blocked, rolledBack }: State): (string | undefined)[] {
  const retry = rolledBack?.version ?? failed.at(-1)
  return [pending, current, good, blocked.includes(retry as string) ? undefined : retry]
}
