import { newerFormat, quoted } from '../../../errors.ts'
import type { JsonObject } from '../../../query/json.ts'
import { compareStrings } from '../../../query/order.ts'
import { formatPath } from '../../../query/path.ts'
import type { Statement } from '../../../sql/driver.ts'
import type { ImportedRow } from '../../../store/internal/numbered.ts'
import { forgetSync } from '../../../sync/local/reset.ts'
import { CodedError, errorWithMessage } from '../errors.ts'
import type { Definition, Fields } from '../fields.ts'
import type { OpenCollection } from './collection.ts'
import { contentOf, pathOf, rowOf } from './records.ts'

const LAYOUT = 1

/** A row of one of IBM's stores. */
export interface LegacyRow {
  readonly number: number
  readonly json: object
  readonly additional: JsonObject
  /** The time of its pending change, in milliseconds. */
  readonly dirty: number | undefined
  readonly deleted: boolean
  readonly operation: string
}

export interface LegacyCollection {
  readonly rows: Iterable<LegacyRow>
  readonly lastNumber: number
}

export const sortedFields = (fields: Fields): [string, string][] => [...fields].sort(([a], [b]) => compareStrings(a, b))

/** The same text for the same fields, whatever their order. */
export function definitionText({ searchFields, additionalFields }: Definition): string {
  return JSON.stringify({
    layout: LAYOUT,
    searchFields: sortedFields(searchFields),
    additionalSearchFields: sortedFields(additionalFields),
  })
}

/** Needs an open transaction. `first` can stop it by failing. */
export async function dropCollection({ numbered, internal }: OpenCollection, first: readonly Statement[] = []) {
  const before = [...first, ...(await forgetSync(internal))]
  if (before.length > 0) await internal.sql.run(before)
  await numbered.tables.drop()
}

export interface ProvisionOptions {
  readonly drop: boolean
  /** Gives the data to start with, for a collection that this store has never had. */
  readonly inherited?: () => LegacyCollection | undefined
}

/** Makes sure that the collection exists as defined, and gives whether it did before. Needs an open transaction. */
export async function provision(open: OpenCollection, { drop, inherited }: ProvisionOptions) {
  const { numbered, definition } = open
  const { name, fields } = definition
  const registration = await numbered.tables.registration()
  if (registration?.definition) {
    const { layout } = JSON.parse(registration.definition) as { layout: number }
    if (layout > LAYOUT) throw newerFormat(`The collection ${quoted(name)}`, layout, LAYOUT)
    if (drop) await dropCollection(open)
    else if (registration.definition === definitionText(definition)) return true
    else throw new CodedError('PROVISION_TABLE_SEARCH_FIELDS_MISMATCH')
  } else if (await numbered.tables.spec()) {
    const message = `The store has a collection ${quoted(name)} that JSONStore did not make. Choose another name.`
    throw errorWithMessage('PROVISION_TABLE_SEARCH_FIELDS_MISMATCH', message)
  }
  const old = registration || drop ? undefined : inherited?.()
  const indexes = Array.from(fields.keys(), (field) => ({ fields: [formatPath(pathOf(field))], unique: false }))
  await numbered.tables.create(indexes)
  if (old) await importCollection(open, old)
  return old !== undefined
}

/** Changes are listed in the order they are logged in, which must be that of their times. */
function* changesLast(rows: Iterable<LegacyRow>): Generator<LegacyRow> {
  const changed: LegacyRow[] = []
  for (const row of rows) {
    if (row.dirty === undefined) yield row
    else changed.push(row)
  }
  yield* changed.sort((a, b) => (a.dirty as number) - (b.dirty as number))
}

/** Gives the number of rows, tombstones included. */
export function importCollection(open: OpenCollection, { rows, lastNumber }: LegacyCollection): Promise<number> {
  function* converted(): Generator<ImportedRow> {
    for (const { number, json, additional, dirty, deleted, operation } of changesLast(rows)) {
      const change = operation === 'add' ? 'insert' : 'update'
      const pending = deleted ? 'remove' : dirty === undefined ? undefined : change
      const row = rowOf(open.definition, open.internal.store.newId(), contentOf(json), additional)
      yield { number, row, pending, time: dirty ?? null, label: pending || operation === 'store' ? null : operation }
    }
  }
  return open.numbered.import(converted(), lastNumber)
}
