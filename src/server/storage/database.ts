export type Value = string | number | Uint8Array | null

/** Runs one statement of the SQL that SQLite and PostgreSQL share, with a `?` for each value. */
export type Query = <Row>(sql: string, ...values: Value[]) => Promise<Row[]>

/** Says that a space has changed. Without a space, anything may have. */
export interface Announcement {
  readonly space?: string
  readonly collections?: string[] | undefined
}

export interface Transaction {
  readonly query: Query
  /** Reaches the listeners of every process if the transaction commits. */
  announce(announcement: Announcement): void
}

export interface Listener {
  announce(announcement: Announcement): void
  /** The spaces that somebody is waiting to hear of. */
  spaces(): string[]
}

/** The database could not be reached, or did not answer in time. */
export class DatabaseUnavailable extends Error {}

/** All that a server keeps. A commit is durable when it resolves, and a statement sees the commits before it. */
export interface Database {
  readonly kind: 'sqlite' | 'postgres'
  readonly query: Query
  /** `work` must wait for nothing but its own statements. */
  transaction<T>(work: (transaction: Transaction) => Promise<T>): Promise<T>
  listen(listener: Listener): Promise<void>
  /** Rejects, within seconds, unless the database answers and takes writes. */
  checkHealth(): Promise<void>
  close(): Promise<void>
}

/** Asked before `CREATE TABLE`, since PostgreSQL demands the right to create even with `IF NOT EXISTS`. */
export async function hasTable({ kind }: Database, query: Query, name: string): Promise<boolean> {
  const sql =
    kind === 'postgres' ? 'SELECT 1 WHERE to_regclass(?) IS NOT NULL' : 'SELECT 1 FROM sqlite_schema WHERE name=?'
  return (await query(sql, name)).length > 0
}

export const placeholders = (count: number): string => `(${Array(count).fill('?').join()})`

const ROWS_PER_STATEMENT = 500

/** Runs a statement for each few hundred items, to stay within the number of values that one may have. */
export async function inChunks<Item, Row>(
  items: readonly Item[],
  run: (chunk: Item[]) => Promise<Row[]>,
): Promise<Row[]> {
  const rows: Row[] = []
  for (let start = 0; start < items.length; start += ROWS_PER_STATEMENT) {
    rows.push(...(await run(items.slice(start, start + ROWS_PER_STATEMENT))))
  }
  return rows
}

export function insertRows(query: Query, into: string, rows: readonly Value[][], onConflict = '') {
  return inChunks(rows, (chunk) =>
    query(`INSERT INTO ${into} VALUES ${chunk.map((row) => placeholders(row.length))} ${onConflict}`, ...chunk.flat()),
  )
}

/** Transactions with the same `lock` take turns, across processes too. On SQLite all transactions do. */
export function exclusively<T>(database: Database, lock: number, work: (query: Query) => Promise<T>): Promise<T> {
  return database.transaction(async ({ query }) => {
    if (database.kind === 'postgres') await query('SELECT pg_advisory_xact_lock(?)', lock)
    return work(query)
  })
}
