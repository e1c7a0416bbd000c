import type { Table } from '../context.ts'
import type { Queue } from '../queue.ts'

/** Runs a read in its turn, on one state of the store. */
export function read<T>(target: Table, queue: Queue, work: (table: Table) => Promise<T>): Promise<T> {
  return queue.read(() => onOneState(target, work))
}

/**
 * A turn keeps out this page's writes but not another tab's. If one of those falls between two round trips of `work`,
 * it runs again with them held back.
 */
export async function onOneState<T>(target: Table, work: (table: Table) => Promise<T>): Promise<T> {
  const { sharing } = target.session.connection
  if (!sharing) return work(target)
  const states = new Set<number>()
  const select: Table['select'] = async (plan) => {
    const rows = await target.select(plan)
    states.add(sharing.commits())
    return rows
  }
  const result = await work({ ...target, select })
  return states.size > 1 ? sharing.hold(() => work(target)) : result
}
