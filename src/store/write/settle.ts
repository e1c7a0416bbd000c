import type { Row } from '../../query/document.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import { forgetChanges } from './change-log.ts'
import { writeRows } from './writes.ts'

/** Puts a document as the server has it. Unlike an untracked put, it also drops a change that was pending. */
export function putSettled(target: Table, row: Row): BlindWrite<void> {
  const { table } = target
  const put = writeRows(target, 'put', [row], false)
  return {
    ...put,
    statements: [...put.statements, ...forgetChanges(table, JSON.stringify([row.id]))],
  }
}
