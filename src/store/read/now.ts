import type { SqlValue, Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'

/**
 * Where the driver can answer at once and no write is ahead, a read need take no turn in the queue. Gives `undefined`
 * when the caller has to take one. So does a failure, which that turn then explains.
 */
export function readNow({ session }: Table, queue: Queue, statement: Statement): SqlValue[] | undefined {
  try {
    return session.depth === 0 && queue.isFree ? session.connection.queryNow?.(statement) : undefined
  } catch {
    return undefined
  }
}
