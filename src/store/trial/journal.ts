// While a release is on trial, triggers keep each row as it was before the first write to it. The copies are in the
// store itself, so they are encrypted like the rest, and each function here is one part of a transaction.
// docs/file-format.md explains the tables.

import { statement } from '../../sql/driver.ts'
import { declare } from '../schema/declare.ts'
import { commonSpec, emptySpec } from '../schema/spec.ts'
import { ddl } from '../schema/tables.ts'
import type { Session } from '../session.ts'
import { hasJournal, SALVAGED_TABLE } from './salvaged.ts'
import {
  collectionsOf,
  columnsOf,
  coveredTables,
  JOURNAL,
  namesOf,
  quoteName,
  type StoredCollection,
  selectRows,
} from './tables.ts'

export interface Journal {
  readonly release: string
  /** The store's version before the trial; 0 if there was no store. */
  readonly version: number
  readonly epoch: string | null
  readonly collections: readonly StoredCollection[]
  /** The names of the tables and triggers before the trial. */
  readonly names: readonly string[]
}

const copiesOf = (table: string) => `${JOURNAL}_old_${table}`
const ENTERED = `${JOURNAL}_entered`

const run = (session: Session, sql: readonly string[]) => sql.length > 0 && session.batch(sql.map(ddl))

const trigger = (name: string, event: string, table: string, step: string) =>
  `CREATE TRIGGER ${quoteName(name)} AFTER ${event} ON ${quoteName(table)} BEGIN ${step}; END`

export async function readJournal(session: Session): Promise<Journal | undefined> {
  return (await hasJournal(session))
    ? (await selectRows<[Journal]>(session, 'json(journal)', JOURNAL))[0]?.[0]
    : undefined
}

/** Goes before the migration. */
export async function beginJournal(session: Session, release: string, version: number): Promise<void> {
  const collections = await collectionsOf(session)
  const names = [...(await namesOf(session, 'table')), ...(await namesOf(session, 'trigger'))]
  const [epoch = null] = (await selectRows<[string | null]>(session, 'epoch', 'hv_store')).flat()
  const journal: Journal = { release, version, epoch, collections, names }
  await session.batch([
    ddl(`CREATE TABLE ${JOURNAL}(journal TEXT NOT NULL)`),
    statement(`INSERT INTO ${JOURNAL} VALUES (?)`, JSON.stringify(journal)),
    ddl('UPDATE hv_store SET epoch=lower(hex(randomblob(8)))'),
  ])
  for (const table of await coveredTables(session, collections)) await copyBeforeWrites(session, table)
}

async function copyBeforeWrites(session: Session, table: string): Promise<void> {
  const { definitions, columns, keys } = await columnsOf(session, table)
  // The rows of such a table never change.
  if (keys.length === 0) return
  const copies = quoteName(copiesOf(table))
  // No OR IGNORE: the statement that fires a trigger overrules it.
  const copy = (row: 'OLD' | 'NEW', some: string[]) => `INSERT INTO ${copies}(existed,${some})
    SELECT ${row === 'OLD' ? 1 : 0},${some.map((column) => `${row}.${column}`)}
    WHERE NOT EXISTS(SELECT 1 FROM ${copies} WHERE ${keys.map((key) => `${key}=${row}.${key}`).join(' AND ')})`
  await run(session, [
    `CREATE TABLE ${copies}(existed INTEGER NOT NULL,${definitions},PRIMARY KEY(${keys}))`,
    trigger(`${copiesOf(table)}__insert`, 'INSERT', table, copy('NEW', keys)),
    trigger(`${copiesOf(table)}__update`, 'UPDATE', table, copy('OLD', columns)),
    trigger(`${copiesOf(table)}__delete`, 'DELETE', table, copy('OLD', columns)),
  ])
}

/** Goes after the migration: what is written from now on is the user's. */
export async function noteEntries(session: Session): Promise<void> {
  const triggers = (await collectionsOf(session)).flatMap(([table]) => {
    const note = (row: 'OLD' | 'NEW') => `INSERT INTO ${ENTERED}
      SELECT '${table}',${row}.id,${row === 'OLD' ? 'OLD.doc' : 'NULL'}
      WHERE NOT EXISTS(SELECT 1 FROM ${ENTERED} WHERE tbl='${table}' AND id=${row}.id)`
    return [
      trigger(`${ENTERED}_${table}__insert`, 'INSERT', table, note('NEW')),
      trigger(`${ENTERED}_${table}__update`, 'UPDATE OF doc', table, note('OLD')),
      trigger(`${ENTERED}_${table}__delete`, 'DELETE', table, note('OLD')),
    ]
  })
  await run(session, [
    `CREATE TABLE ${ENTERED}(tbl TEXT NOT NULL, id TEXT NOT NULL, was TEXT, UNIQUE(tbl,id))`,
    ...triggers,
  ])
}

async function drop(session: Session, type: 'table' | 'trigger', goes: (name: string) => boolean): Promise<void> {
  const names = (await namesOf(session, type)).filter(goes)
  await run(
    session,
    names.map((name) => `DROP ${type.toUpperCase()} ${quoteName(name)}`),
  )
}

/** Makes what the trial did final. */
export async function dropJournal(session: Session): Promise<void> {
  for (const type of ['trigger', 'table'] as const) await drop(session, type, (name) => name.startsWith(JOURNAL))
}

async function salvage(session: Session, release: string, collections: readonly StoredCollection[]): Promise<void> {
  const triggers = await namesOf(session, 'trigger')
  const [version] = (await selectRows<[number]>(session, 'version', 'hv_store')).flat()
  const steps = collections.map(([table, , { name }]) => {
    const entries = triggers.includes(`${ENTERED}_${table}__insert`)
      ? `e.id,was,doc FROM ${ENTERED} e
         LEFT JOIN ${table} d ON d.id=e.id
         WHERE tbl='${table}' AND was IS NOT doc
         ORDER BY e.rowid`
      : // The collection came into being after the migration.
        `id,NULL,doc FROM ${table} ORDER BY rid`
    return statement(
      `INSERT INTO hv_salvaged(source,id,was,doc) SELECT ?,${entries}`,
      JSON.stringify({ collection: name, version, release }),
    )
  })
  await session.batch([ddl(SALVAGED_TABLE), ...steps])
}

async function restoreRows(session: Session, table: string): Promise<void> {
  const { columns, keys } = await columnsOf(session, table)
  const [original, copies] = [quoteName(table), quoteName(copiesOf(table))]
  await run(session, [
    ...['insert', 'update', 'delete'].map((event) => `DROP TRIGGER ${quoteName(`${copiesOf(table)}__${event}`)}`),
    `DELETE FROM ${original} WHERE (${keys}) IN (SELECT ${keys} FROM ${copies})`,
    `INSERT INTO ${original}(${columns}) SELECT ${columns} FROM ${copies} WHERE existed`,
  ])
}

/** Sets aside what the user entered, and brings the store back to what it was before the trial, at `version`. */
export async function undoJournal(session: Session, journal: Journal, version: number): Promise<void> {
  const collections = await collectionsOf(session)
  await salvage(session, journal.release, collections)
  await drop(session, 'trigger', (name) => name.startsWith(ENTERED))

  for (const [table, , spec] of collections) {
    const known = journal.collections.find(([other]) => other === table)
    const [, lastLoggedRid, before] = known ?? [table, 0, emptySpec(spec.name)]
    // Unique indexes that the trial added could refuse the old documents.
    await declare(session, commonSpec(spec, before))
    // A new collection is only emptied, since another tab may have seen that it exists.
    await (known ? restoreRows(session, table) : run(session, [`DELETE FROM ${table}`]))
    await declare(session, before)
    await session.batch([statement('UPDATE hv_collections SET swept=? WHERE tbl=?', lastLoggedRid, table)])
  }

  // Last, because triggers on the documents write to these.
  const isNew = (name: string) => !journal.names.includes(name)
  const covered = await coveredTables(session, await collectionsOf(session))
  const others = covered.filter((name) => !collections.some(([table]) => table === name))
  const tables = await namesOf(session, 'table')
  for (const table of others) if (tables.includes(copiesOf(table))) await restoreRows(session, table)
  await dropJournal(session)
  // Such as those of a sync that first started in the trial.
  await drop(session, 'trigger', isNew)
  await drop(session, 'table', (name) => isNew(name) && others.includes(name))
  await session.batch([statement('UPDATE hv_store SET version=?,epoch=?', version, journal.epoch)])
}
