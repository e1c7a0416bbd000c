import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { statement } from '../session.ts'
import { isFresh } from './change-log.ts'
import type { Row } from './rows.ts'
import { writeRows } from './writes.ts'

/** Puts a document as the server has it. Unlike an untracked put, it also drops a change that was pending. */
export function putSettled(target: Table, row: Row): BlindWrite<void> {
  const { table } = target
  const put = writeRows(target, 'put', [row], false)
  return {
    ...put,
    statements: [
      ...put.statements,
      statement(`DELETE FROM hv_changes WHERE tbl='${table}' AND id=?`, row.id),
      statement(`UPDATE ${table} SET born=NULL WHERE id=? AND ${isFresh(table)}`, row.id),
    ],
  }
}
