// A page that loses its owner cannot know whether its last write was committed, so it sends that again. Each commit
// therefore records, in the same transaction, whose request it was. A page has one write under way at most.

import { HaversackError } from '../../../errors.ts'
import type { Statement, StatementResult } from '../../driver.ts'
import { lockName } from '../locks.ts'
import type { Request } from '../protocol.ts'
import type { Engine } from './engine.ts'

const CREATE = `CREATE TABLE IF NOT EXISTS hv_receipts(
  client TEXT PRIMARY KEY,
  request INTEGER NOT NULL,
  commits INTEGER NOT NULL,
  results TEXT NOT NULL
) WITHOUT ROWID`
/** Longer lists of rows are read again instead of kept. */
const MAX_ROWS_TEXT = 200
/** A page in the back-forward cache holds no lock, and so looks gone. The newest receipts stay for its return. */
const ALWAYS_KEPT = 32

interface Receipt {
  readonly request: number
  readonly commits: number
  readonly results: readonly (StatementResult | null)[]
}

export class Receipts {
  readonly #engine: Engine
  readonly #last = new Map<string, Receipt>()
  #departed: string[] = []
  #hasTable = false
  /** How many commits the file has had from browsers. */
  commits = 0

  private constructor(engine: Engine) {
    this.#engine = engine
  }

  static load(engine: Engine): Receipts {
    const receipts = new Receipts(engine)
    if (!engine.first("SELECT 1 FROM sqlite_master WHERE name='hv_receipts'")) return receipts
    const sql = `SELECT json_array(client,request,commits,json(results)) AS v
      FROM hv_receipts
      ORDER BY commits`
    for (const row of engine.run({ sql, params: [], column: 'v' }) as string[]) {
      const [client, request, commits, results] = JSON.parse(row)
      receipts.commits = Math.max(receipts.commits, commits)
      receipts.#last.set(client, { request, commits, results })
    }
    // Not awaited: until it is done, old receipts merely stay.
    receipts.#findDeparted([...receipts.#last.keys()].slice(0, -ALWAYS_KEPT)).catch(() => {})
    return receipts
  }

  async #findDeparted(clients: string[]): Promise<void> {
    if (clients.length === 0) return
    const { held = [] } = await navigator.locks.query()
    this.#departed = clients.filter((client) => !held.some((lock) => lock.name === lockName('client', client)))
  }

  /** The results of a request that has been committed before. */
  replay(client: string, request: Request): StatementResult[] | undefined {
    const receipt = this.#last.get(client)
    if (!receipt && request.leftAt !== undefined) this.#assertNoneDroppedSince(request.leftAt)
    if (receipt?.request !== request.id) return undefined
    const statements = request.kind === 'batch' ? request.statements : []
    return receipt.results.map((result, index) => result ?? this.#engine.run(statements[index] as Statement))
  }

  #assertNoneDroppedSince(commits: number): void {
    if ([...this.#last.values()].filter((receipt) => receipt.commits > commits).length < ALWAYS_KEPT) return
    throw new HaversackError(
      'STORAGE_FAILED',
      'The page was left during this write, and too many others have written since to tell whether it was saved. Read before you repeat it.',
    )
  }

  /** Commits the open transaction together with its receipt. */
  async commit(client: string, request: number, allResults: readonly StatementResult[]): Promise<void> {
    const engine = this.#engine
    const isShort = (rows: unknown[]) => rows.length < MAX_ROWS_TEXT && JSON.stringify(rows).length < MAX_ROWS_TEXT
    const results = allResults.map((result) => (typeof result === 'number' || isShort(result) ? result : null))
    if (!this.#hasTable) engine.first(CREATE)
    for (const departed of this.#departed.splice(0)) engine.first('DELETE FROM hv_receipts WHERE client=?', departed)
    engine.first(
      'INSERT OR REPLACE INTO hv_receipts VALUES (?,?,?,?)',
      client,
      request,
      this.commits + 1,
      JSON.stringify(results),
    )
    await engine.commit()
    this.#hasTable = true
    this.#last.set(client, { request, commits: ++this.commits, results })
  }
}
