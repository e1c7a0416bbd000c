const MAX_STATEMENTS = 400
const MAX_TEXT = 50_000

/** Keeps prepared statements by their text, and lets the oldest go. */
export class StatementCache<Prepared> {
  readonly #statements = new Map<string, Prepared>()
  readonly #discard: (statement: Prepared) => void

  constructor(discard: (statement: Prepared) => void = () => {}) {
    this.#discard = discard
  }

  get(sql: string): Prepared | undefined {
    return this.#statements.get(sql)
  }

  /** Returns whether the statement was kept. A query plan is not: it would go on describing dropped indexes. */
  keep(sql: string, statement: Prepared): boolean {
    if (sql.length > MAX_TEXT || sql.startsWith('EXPLAIN')) return false
    for (const [text, oldest] of this.#statements) {
      if (this.#statements.size < MAX_STATEMENTS) break
      this.#statements.delete(text)
      this.#discard(oldest)
    }
    this.#statements.set(sql, statement)
    return true
  }

  clear(): void {
    for (const statement of this.#statements.values()) this.#discard(statement)
    this.#statements.clear()
  }
}
