import type { SqlValue, Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'

/**
 * Runs a read in its turn, on one state of the store. The turn keeps out this page's writes but not another tab's, so
 * if one of those falls between two of its round trips, the read runs again with them held back.
 */
export function read<T>(target: Table, queue: Queue, work: (table: Table) => Promise<T>): Promise<T> {
  const { sharing } = target.session.connection
  if (!sharing) return queue.read(() => work(target))
  return queue.read(async () => {
    const states = new Set<number>()
    const select: Table['select'] = async (plan) => {
      const rows = await target.select(plan)
      states.add(sharing.commits())
      return rows
    }
    const result = await work({ ...target, select })
    return states.size > 1 ? sharing.hold(() => work(target)) : result
  })
}

/** Whether `readNow` may succeed. */
export function canReadNow({ session }: Table, queue: Queue): boolean {
  return session.connection.queryNow !== undefined && session.depth === 0 && queue.isFree
}

/**
 * Answers without a wait where the driver can and no write is ahead, since the waits would be a tenth of a short read.
 * Otherwise it gives `undefined`, and the caller takes a turn. So does a failure, which that turn then explains.
 */
export function readNow(target: Table, queue: Queue, statement: Statement): SqlValue[] | undefined {
  try {
    return canReadNow(target, queue) ? target.session.connection.queryNow?.(statement) : undefined
  } catch {
    return undefined
  }
}
