import type { Session } from '../session.ts'

/** What a store says of itself. */
export interface StoreState {
  readonly format: number
  readonly stamp: string
  readonly version: number
  readonly epoch: string | null
  /** Whether it holds a migration that can still be undone. */
  readonly hasJournal: boolean
  /** Each collection's spec, as JSON. */
  readonly specs: readonly string[]
}

export const FIND_JOURNAL = "SELECT 1 AS v FROM sqlite_master WHERE name='hv_trial'"

/** An SQL expression for whether the file has a table or trigger of this name. */
export const existsInSchema = (name: string): string => `EXISTS(SELECT 1 FROM sqlite_master WHERE name='${name}')`

const SPECS = 'SELECT json_group_array(spec) FROM hv_collections'
const STATE = `SELECT json_array(format,stamp,version,epoch,(${FIND_JOURNAL}),json((${SPECS}))) AS v FROM hv_store`

/** One round trip, since opening waits for it. */
export async function readState(session: Session): Promise<StoreState> {
  const [row] = await session.query({ sql: STATE, params: [], column: 'v' })
  const [format, stamp, version, epoch, journal, specs] = JSON.parse(row as string)
  return { format, stamp, version, epoch, hasJournal: journal !== null, specs }
}
