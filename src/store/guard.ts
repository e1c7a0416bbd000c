// A guard is a statement that fails its whole batch when a condition holds, as when another tab has migrated the store.
// Reading first would cost a round trip, and outside a trigger SQLite has no RAISE. So a guard writes NULL to a NOT NULL
// column of the rows that meet the condition. Phone plugins pass on only the text of the error, which names that column.

import { messageOf } from '../errors.ts'
import type { SqlValue, Statement } from '../sql/driver.ts'

export interface Guard {
  /** Fails if a row of the table meets the condition, and otherwise changes nothing. */
  failIf(condition: string, ...params: SqlValue[]): Statement
  /** Whether this guard is what made a batch fail. */
  caused(error: unknown): boolean
}

/** Each guard needs a NOT NULL column of its own, by which its failure is known. */
export function guardOn(table: string, column: string): Guard {
  return {
    failIf: (condition, ...params) => ({ sql: `UPDATE ${table} SET ${column}=NULL WHERE ${condition}`, params }),
    caused: (error) => messageOf(error).includes(`${table}.${column}`),
  }
}
