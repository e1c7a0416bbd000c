import type { Rollback } from './types.ts'

/** All that a device remembers. The current version is on trial while it is not the good one. */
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
  /** Versions that failed one trial, and two. */
  failed: string[]
  blocked: string[]
  rolledBack?: Rollback
}

const REMEMBERED = 100

export const onTrial = (state: State): boolean => state.current !== state.good

/** A new built-in app forgets every release, but not what protects against replays, the bucket, or what passed. */
export function freshState(installation: string, builtIn: string, earlier?: State): State {
  const { bucket = Math.random() * 100, sequences = [], confirmed = [] } = earlier ?? {}
  const state = { installation, bucket, sequences, current: builtIn, good: builtIn, confirmed, failed: [], blocked: [] }
  keepCurrent(state)
  return state
}

export function switchToPending(state: State): string | undefined {
  const { pending } = state
  if (pending === undefined) return undefined
  state.current = pending
  if (onTrial(state)) state.confirmed = state.confirmed.filter((version) => version !== pending)
  state.pending = state.rolledBack = undefined
  return pending
}

export function failTrial(state: State): void {
  const version = state.current
  if (state.failed.includes(version)) state.blocked.push(version)
  else state.failed.push(version)
  goBack(state, 'unconfirmed')
}

export function goBack(state: State, reason: Rollback['reason']): void {
  state.rolledBack = { version: state.current, reason }
  state.current = state.good
  if (state.pending === state.current) state.pending = undefined
}

export function keepCurrent(state: State): void {
  state.good = state.current
  state.confirmed = [...new Set([...state.confirmed, state.current])].slice(-REMEMBERED)
  state.failed = state.failed.filter((version) => version !== state.current)
}

/** The versions whose files are still needed, newest first. The last to fail is kept for its retry. */
export function versionsOf({ pending, current, good, failed, blocked }: State): (string | undefined)[] {
  const retry = failed.at(-1)
  return [pending, current, good, blocked.includes(retry as string) ? undefined : retry]
}
