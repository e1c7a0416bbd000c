import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Clock } from '../clock.ts'
import type { SqlValue } from '../sql/driver.ts'
import type { Commits } from './live/commits.ts'
import type { Queue, QueueOptions } from './queue.ts'
import type { Catalog, CollectionLayout, Selection } from './schema/catalog.ts'
import { tableOf } from './schema/tables.ts'
import type { Session } from './session.ts'

/** What the collections of one open store share. */
export interface Context {
  readonly session: Session
  readonly catalog: Catalog
  readonly commits: Commits
  /** The store's own queue, outside any transaction. */
  readonly queue: Queue
  readonly queueOptions: QueueOptions
  readonly schemas: ReadonlyMap<string, StandardSchemaV1>
  readonly crypto: Crypto
  readonly clock: Clock
  readonly newId: () => string
  /** For a store with an updater. */
  readonly trial?: { review(): Promise<void>; follow(): () => void } | undefined
}

/** One collection of an open store. Whoever reads or writes through it must hold a turn in a queue. */
export interface Table extends Context {
  readonly name: string
  /** Its name in SQL. */
  readonly table: string
  /** Kept, because building and hashing the text anew would be a tenth of the time of a get. */
  readonly selectById: string
  /** `Catalog.select`, for this collection. */
  readonly select: (plan: (layout: CollectionLayout) => Selection) => Promise<SqlValue[]>
}

export function tableIn(context: Context, name: string): Table {
  const table = tableOf(name)
  return {
    ...context,
    name,
    table,
    selectById: `SELECT doc FROM ${table} WHERE id=?`,
    select: (plan) => context.catalog.select(name, plan),
  }
}
