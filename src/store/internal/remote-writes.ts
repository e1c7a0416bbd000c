import { HaversackError, hasCode } from '../../errors.ts'
import { checkDocumentId, copyDocument, type Row, toRow } from '../../query/document.ts'
import type { JsonDocument } from '../../query/json.ts'
import { fromStoredText, idList } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import { values } from '../read/values.ts'
import { existsInSchema } from '../schema/state.ts'
import { baseCopyTriggers, baseTriggerOf } from '../write/base-copies.ts'
import { AMONG_IDS, forgetChanges, logUpdates } from '../write/change-log.ts'
import { conform } from '../write/conform.ts'
import { perform, removeIds, writeRows } from '../write/writes.ts'
import type { RemoteWrites } from './types.ts'

/** Whether the store turned a document down for what is in it. The transaction can then go on. */
export function isRefusal(error: unknown): error is HaversackError {
  return hasCode(error, 'UNIQUE_VIOLATION', 'SCHEMA_VIOLATION', 'INVALID_DOCUMENT', 'LIMIT_EXCEEDED')
}

export function remoteWritesOf(target: Table): RemoteWrites {
  const { session, catalog, schemas, name, table } = target

  const untrackedPut = (rows: readonly Row[], before: readonly Statement[] = [], after: readonly Statement[] = []) => {
    const put = writeRows(target, 'put', rows, false)
    return { ...put, statements: [...before, ...put.statements, ...after] }
  }

  async function existing(ids: readonly string[]): Promise<string[]> {
    const found = await values(target, `SELECT json_quote(id) AS v FROM ${table} WHERE ${AMONG_IDS}`, idList(ids))
    return found.map((id) => fromStoredText<string>(id as string))
  }

  return {
    async check(document) {
      checkDocumentId(document._id)
      const row = toRow(copyDocument(document) as JsonDocument)
      const schema = schemas.get(name)
      try {
        if (schema) await conform(schema, fromStoredText<JsonDocument>(row.text), name)
      } catch (cause) {
        if (isRefusal(cause)) throw cause
        throw new HaversackError('SCHEMA_VIOLATION', 'The schema threw on the document.', { cause })
      }
      return row
    },

    apply: (rows, removedIds, before) =>
      session.atomically(async () => {
        // Removals first, since they may free a unique value.
        const present = await existing(removedIds)
        if (present.length > 0) await perform(target, removeIds(target, present, false))
        if (rows.length > 0) await perform(target, untrackedPut(rows, before))
      }),

    replace: (id, row, { pending, before }) =>
      session.atomically(async () => {
        // A document that is gone already has its removal pending, and that stays as it is.
        if (!row && pending && (await existing([id])).length === 0) return
        const ids = idList([id])
        await session.batch(forgetChanges(table, ids))
        if (row) await perform(target, untrackedPut([row], before, pending ? logUpdates(table, ids) : []))
        else await perform(target, removeIds(target, [id], pending))
      }),

    put: (row) => untrackedPut([row], [], forgetChanges(table, JSON.stringify([row.id]))),
    keepBaseCopies: () => [...catalog.creation(name), ...baseCopyTriggers(table)],
    keepsBaseCopiesSql: () => existsInSchema(baseTriggerOf(table, 'update')),
  }
}
