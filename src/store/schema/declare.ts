import { HaversackError, quoted } from '../../errors.ts'
import { elementRows, keyAt, keyOfRow, MANY_KEYS } from '../../query/sql/key.ts'
import { elementTableOf } from '../../query/sql/layout.ts'
import { TOKENIZER } from '../../query/sql/search-text.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import type { Session } from '../session.ts'
import { type CollectionSpec, emptySpec, indexedPaths, indexLayouts } from './spec.ts'
import { collectionTable, ddl, NEW_STAMP, tableOf } from './tables.ts'
import { createTriggers, dropTriggers, searchColumns, searchTableOf, searchTexts } from './triggers.ts'
import { collides, indexName } from './unique.ts'

/** Brings a collection's indexes in line with a spec, and leaves its documents alone. Needs an open transaction. */
export async function declare(session: Session, spec: CollectionSpec): Promise<void> {
  const table = tableOf(spec.name)
  const [, , stored] = await session.batch([
    ...collectionTable(table, JSON.stringify(emptySpec(spec.name))),
    { sql: 'SELECT spec FROM hv_collections WHERE tbl=?', params: [table], column: 'spec' },
  ])
  const [beforeText] = stored as [string]
  if (beforeText === JSON.stringify(spec)) return
  const before: CollectionSpec = JSON.parse(beforeText)
  await session.batch([
    ...[
      ...dropTriggers(table),
      ...changeIndexes(table, before, spec),
      ...changeSearch(table, before, spec),
      ...createTriggers(table, spec),
      NEW_STAMP,
    ].map(ddl),
    statement('UPDATE hv_collections SET spec=? WHERE tbl=?', JSON.stringify(spec), table),
  ])
  await refuseCollisions(session, table, before, spec)
}

function changeIndexes(table: string, before: CollectionSpec, after: CollectionSpec): string[] {
  const onlyIn = (a: CollectionSpec, b: CollectionSpec) => {
    const [indexes, columns] = [indexLayouts(table, b).map((index) => index.name), indexedPaths(b)]
    return {
      indexes: indexLayouts(table, a).filter((index) => !indexes.includes(index.name)),
      columns: [...indexedPaths(a)].filter(([column]) => !columns.has(column)),
    }
  }
  const [dropped, added] = [onlyIn(before, after), onlyIn(after, before)]
  return [
    ...dropped.indexes.map(({ name }) => `DROP INDEX ${name}`),
    ...dropped.columns.flatMap(([column]) => [
      `DROP TABLE ${elementTableOf(table, column)}`,
      `ALTER TABLE ${table} DROP COLUMN ${column}`,
    ]),
    ...added.columns.flatMap(([column, path]) => {
      const elements = elementTableOf(table, column)
      const rows = elementRows('d.doc', path).replace('FROM ', `FROM ${table} d,`)
      return [
        `ALTER TABLE ${table} ADD COLUMN ${column} AS (${keyAt('doc', path)}) VIRTUAL`,
        `CREATE TABLE ${elements}(k NOT NULL, owner INTEGER NOT NULL, PRIMARY KEY(k,owner)) WITHOUT ROWID`,
        `INSERT INTO ${elements} SELECT ${MANY_KEYS},rid FROM ${table} WHERE ${column}=${MANY_KEYS}`,
        `INSERT OR IGNORE INTO ${elements}
         SELECT ${keyOfRow('e')},d.rid ${rows}
         AND d.rid IN (SELECT owner FROM ${elements})`,
      ]
    }),
    ...added.indexes.map(({ name, columns }) => `CREATE INDEX ${name} ON ${table}(${columns.join(',')},id)`),
  ]
}

function changeSearch(table: string, before: CollectionSpec, after: CollectionSpec): string[] {
  if (JSON.stringify(before.search) === JSON.stringify(after.search)) return []
  const search = searchTableOf(table)
  const drop = `DROP TABLE IF EXISTS ${search}`
  if (after.search.length === 0) return [drop]
  return [
    drop,
    `CREATE VIRTUAL TABLE ${search} USING fts5(${searchColumns(after)}, content='', tokenize='${TOKENIZER}')`,
    `INSERT INTO ${search}(rowid,${searchColumns(after)})
     SELECT d.rid,${searchTexts(after, 'd')}
     FROM ${table} d`,
  ]
}

async function refuseCollisions(session: Session, table: string, before: CollectionSpec, after: CollectionSpec) {
  const enforced = indexLayouts(table, before).flatMap((index) => (index.unique ? index.name : []))
  for (const index of indexLayouts(table, after)) {
    if (!index.unique || enforced.includes(index.name)) continue
    const sql = `SELECT json_quote(id) AS v FROM ${table} d WHERE ${collides(table, index, 'd')} LIMIT 2`
    const ids = await session.query({ sql, params: [], column: 'v' })
    if (ids.length === 0) continue
    const examples = ids.map((id) => quoted(fromStoredText<string>(id as string))).join(' and ')
    throw new HaversackError(
      'UNIQUE_VIOLATION',
      `The index ${quoted(indexName(index))} of ${quoted(after.name)} cannot be unique: documents such as ${examples} share their value with another. Remove the duplicates first, for example in a migration.`,
    )
  }
}
