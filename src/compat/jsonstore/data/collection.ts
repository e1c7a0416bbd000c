import type { Statement } from '../../../sql/driver.ts'
import type { Table } from '../../../store/context.ts'
import type { BlindWrite } from '../../../store/group-commit.ts'
import type { Queue } from '../../../store/queue.ts'
import { read } from '../../../store/read/consistent.ts'
import { Failure } from '../failure.ts'
import type { Definition } from '../fields.ts'

/** A collection that `init` has opened, with the queue of the store or of its open transaction. */
export interface OpenCollection {
  readonly definition: Definition
  readonly table: Table
  readonly queue: Queue
  /** Goes before each write. Empty unless other tabs share the store. */
  readonly guard: readonly Statement[]
}

/** The store reads a collection that another tab has dropped as an empty one. For JSONStore it is not open. */
export async function reading<T>(
  { table, queue, guard }: OpenCollection,
  work: (table: Table) => Promise<T>,
): Promise<T> {
  const result = await read(table, queue, work)
  if (guard.length === 0 || table.catalog.specs.some(({ name }) => name === table.name)) return result
  throw new Failure('PERSISTENT_STORE_NOT_OPEN')
}

export function writing<T>({ queue, guard }: OpenCollection, write: BlindWrite<T>): Promise<T> {
  if (guard.length === 0) return queue.write(write)
  return queue.write({
    statements: [...guard, ...write.statements],
    finish: (results) => write.finish(results.slice(guard.length)),
  })
}

/** What an edit has decided on, from what it read. */
export interface Edit<T> {
  readonly statements: readonly Statement[]
  readonly result: T
}

/** Reads, then writes, with nobody in between. */
export function editing<T>({ table, queue, guard }: OpenCollection, decide: () => Promise<Edit<T>>): Promise<T> {
  return queue.write(async () => {
    const { statements, result } = await decide()
    if (guard.length + statements.length > 0) await table.session.batch([...guard, ...statements])
    return result
  })
}
