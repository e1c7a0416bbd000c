import { isRecord } from '../../../arguments.ts'
import type { Direction } from '../../../sync/types.ts'
import { errorWithMessage } from '../errors.ts'
import { asRecord, isAbsent } from '../type-guards.ts'

export const SYNC_OPTIONS = Object.freeze({
  SYNC_NONE: 'SYNC_NONE',
  SYNC_DOWNSTREAM: 'SYNC_DOWNSTREAM',
  SYNC_UPSTREAM: 'SYNC_UPSTREAM',
  SYNC_BOTH: 'SYNC_BOTH',
})

const DIRECTIONS = new Map<unknown, Direction>([
  [SYNC_OPTIONS.SYNC_DOWNSTREAM, 'pull'],
  [SYNC_OPTIONS.SYNC_UPSTREAM, 'push'],
  [SYNC_OPTIONS.SYNC_BOTH, 'both'],
  // Apps written for IBM's builds pass the values of its constants too.
  [0, 'pull'],
  [1, 'push'],
])
const NO_SYNC: readonly unknown[] = [SYNC_OPTIONS.SYNC_NONE, 2, undefined, null]

/** A collection's `sync` option. */
export interface Policy {
  readonly direction: Direction
  /** The last part of `syncAdapterPath`. */
  readonly adapterName: string | undefined
  readonly onSyncSuccess: unknown
  readonly onSyncFailure: unknown
}

/** Gives nothing for a collection that does not sync. */
export function parsePolicy(input: unknown): Policy | undefined {
  if (isAbsent(input)) return undefined
  const { syncPolicy, onSyncSuccess, onSyncFailure } = asRecord(input)
  const syncAdapterPath = asRecord(input).syncAdapterPath ?? ''
  if (isRecord(input) && NO_SYNC.includes(syncPolicy)) return undefined
  const direction = DIRECTIONS.get(syncPolicy)
  if (!direction || typeof syncAdapterPath !== 'string') {
    const message = '`sync` takes a `syncPolicy` from JSONStore.syncOptions, and text as its `syncAdapterPath`.'
    throw errorWithMessage('BAD_PARAMETER_EXPECTED_SIMPLE_OBJECT', message)
  }
  return { direction, adapterName: syncAdapterPath.split('/').filter(Boolean).at(-1), onSyncSuccess, onSyncFailure }
}
