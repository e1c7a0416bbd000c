// Which tables a trial's journal covers: every one in the file, unless the store has a reason here to leave it out. So an
// extension's tables are covered by existing, also in a release that has never heard of that extension.

import { literal } from '../../query/sql/json-path.ts'
import { elementTableOf } from '../../query/sql/layout.ts'
import { tuples } from '../read/values.ts'
import { type CollectionSpec, indexedPaths } from '../schema/spec.ts'
import type { Session } from '../session.ts'

export type StoredCollection = [table: string, lastLoggedRid: number, spec: CollectionSpec]

/** The journal's table. Its other tables and its triggers have names that start with this. */
export const JOURNAL = 'hv_trial'

const LEFT_OUT = [
  // Restored from the journal's own record.
  'hv_store',
  'hv_collections',
  // Not to be taken back.
  'hv_receipts',
  'hv_salvaged',
]

export const selectRows = <T>(session: Session, columns: string, source: string): Promise<T[]> =>
  tuples<T>({ session }, `SELECT json_array(${columns}) AS v FROM ${source}`)

export const collectionsOf = (session: Session): Promise<StoredCollection[]> =>
  selectRows(session, 'tbl,swept,json(spec)', 'hv_collections')

export async function namesOf(session: Session, type: 'table' | 'trigger'): Promise<string[]> {
  return (await selectRows<[string]>(session, 'name', `sqlite_master WHERE type='${type}'`)).flat()
}

/** The documents, the change log, and the tables of extensions. */
export async function coveredTables(session: Session, collections: readonly StoredCollection[]): Promise<string[]> {
  // Triggers derive the element tables and the search indexes from the documents.
  const elements = collections.flatMap(([table, , spec]) =>
    Array.from(indexedPaths(spec).keys(), (column) => elementTableOf(table, column)),
  )
  const leftOut = new Set([...LEFT_OUT, ...elements])
  const tables = await selectRows<[string, number]>(session, 'name,rootpage=0', "sqlite_master WHERE type='table'")
  // These each name their further tables after themselves: SQLite, the journal and a virtual table.
  const owners = ['sqlite', JOURNAL, ...tables.flatMap(([name, isVirtual]) => (isVirtual ? name : []))]
  return tables
    .map(([name]) => name)
    .filter((name) => !leftOut.has(name) && !owners.some((owner) => `${name}_`.startsWith(`${owner}_`)))
}

/** Another program may have added a table of any name. */
export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`

/** The stored columns of a table, and those of its primary key, quoted. */
export async function columnsOf(session: Session, table: string) {
  const source = `pragma_table_info(${literal(table)})`
  const all = await selectRows<[string, string, number]>(session, 'name,type,pk', source)
  return {
    definitions: all.map(([name, type]) => `${quoteName(name)} ${type}`),
    columns: all.map(([name]) => quoteName(name)),
    keys: all.flatMap(([name, , place]) => (place > 0 ? quoteName(name) : [])),
  }
}
