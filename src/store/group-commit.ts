import { hasCode } from '../errors.ts'
import type { Statement, StatementResult } from '../sql/driver.ts'
import type { Session } from './session.ts'

/** A write that needs to read nothing first, and so takes one round trip. */
export interface BlindWrite<T> {
  readonly statements: readonly Statement[]
  /** Called once the statements have been committed, or made part of the open transaction. */
  finish(results: StatementResult[]): T
  /** May look into a failure and give a better error. */
  explain?(error: unknown): Promise<unknown>
  /** Whether a later write can share its statements. Both must then finish whatever the results are. */
  joins?(next: BlindWrite<unknown>): boolean
  /** The statements for itself and the writes that join it. */
  joined?(run: readonly BlindWrite<unknown>[]): readonly Statement[]
}

/** A function reads and writes as it goes, and may be run again after a rollback. */
export type Write<T> = BlindWrite<T> | (() => Promise<T>)

export interface PendingWrite {
  readonly write: Write<unknown>
  resolve(value: unknown): void
  reject(error: unknown): void
}

type Settle = () => void

/** Commits writes together, in order, and settles each. One that fails takes no other with it. */
export async function commitGroup(session: Session, group: readonly PendingWrite[]): Promise<void> {
  const { write, resolve } = group[0] as PendingWrite
  try {
    if (group.length === 1) {
      return resolve(
        typeof write === 'function'
          ? await session.atomically(write)
          : write.finish(await session.batch(write.statements)),
      )
    }
    if (group.every(({ write }) => typeof write !== 'function')) return await commitBlind(session, group)
    const outcomes: Settle[] = []
    await session.atomically(async () => {
      for (const pending of group) outcomes.push(await attempt(session, pending))
    })
    for (const settle of outcomes) settle()
  } catch (error) {
    // Its owner went before the commit, so nothing of it remains. Within a transaction, that is for the app to retry.
    if (session.depth === 0 && hasCode(error, 'TRANSACTION_INTERRUPTED')) return commitGroup(session, group)
    // After these the group is known to be rolled back, so its halves can try again until the culprit is alone.
    if (group.length > 1 && hasCode(error, 'DUPLICATE_ID', 'UNIQUE_VIOLATION', 'STORAGE_FULL')) {
      await commitGroup(session, group.slice(0, group.length >> 1))
      await commitGroup(session, group.slice(group.length >> 1))
    } else {
      for (const pending of group) pending.reject(await explained(pending, error))
    }
  }
}

async function commitBlind(session: Session, group: readonly PendingWrite[]): Promise<void> {
  const writes = group.map(({ write }) => write as BlindWrite<unknown>)
  const parts: (readonly Statement[])[] = []
  while (parts.length < writes.length) {
    const start = parts.length
    const first = writes[start] as BlindWrite<unknown>
    // Its followers have no statements of their own.
    do parts.push([])
    while (parts.length < writes.length && first.joins?.(writes[parts.length] as BlindWrite<unknown>))
    parts[start] = first.joined?.(writes.slice(start, parts.length)) ?? first.statements
  }
  const results = await session.batch(parts.flat())
  let end = 0
  writes.forEach((write, index) => {
    const start = end
    end += (parts[index] as Statement[]).length
    group[index]?.resolve(write.finish(results.slice(start, end)))
  })
}

async function attempt(session: Session, pending: PendingWrite): Promise<Settle> {
  const { write } = pending
  try {
    const value =
      typeof write === 'function'
        ? await session.atomically(write)
        : write.finish(await session.batch(write.statements))
    return () => pending.resolve(value)
  } catch (error) {
    if (session.failed) throw error
    const reason = await explained(pending, error)
    return () => pending.reject(reason)
  }
}

async function explained({ write }: PendingWrite, error: unknown): Promise<unknown> {
  return typeof write !== 'function' && write.explain ? write.explain(error).catch(() => error) : error
}
