// While a release is on trial, triggers keep each row as it was before the first write to it. The copies are in the
// store itself, so they are encrypted like the rest, and each function here is one part of a transaction.
// docs/file-format.md explains the tables.

import { statement } from '../../sql/driver.ts'
import { tuples } from '../read/values.ts'
import { declare } from '../schema/declare.ts'
import { type CollectionSpec, commonSpec, emptySpec } from '../schema/spec.ts'
import { ddl } from '../schema/tables.ts'
import type { Session } from '../session.ts'
import { hasJournal, SALVAGED_TABLE } from './salvaged.ts'

export interface Journal {
  readonly release: string
  /** The store's version before the trial; 0 if there was no store. */
  readonly version: number
  readonly epoch: string | null
  readonly collections: readonly StoredCollection[]
  /** The names of the tables and triggers before the trial. */
  readonly names: readonly string[]
}

type StoredCollection = [table: string, swept: number, spec: CollectionSpec]

/** Restored in another way, derived from the documents, or not to be taken back. */
const NOT_COPIED = /^hv_(store|collections|receipts|salvaged|trial.*)$|__(elements__|search)/
const isData = (table: string) => /^(hv|docs)_/.test(table) && !NOT_COPIED.test(table)
const OWN = 'hv_trial'
const copiesOf = (table: string) => `${OWN}_old_${table}`
const ENTERED = `${OWN}_entered`

const run = (session: Session, sql: readonly string[]) => sql.length > 0 && session.batch(sql.map(ddl))

const rows = <T>(session: Session, columns: string, source: string) =>
  tuples<T>({ session }, `SELECT json_array(${columns}) AS v FROM ${source}`)

const collectionsOf = (session: Session) => rows<StoredCollection>(session, 'tbl,swept,json(spec)', 'hv_collections')

async function namesOf(session: Session, type: 'table' | 'trigger'): Promise<string[]> {
  return (await rows<[string]>(session, 'name', `sqlite_master WHERE type='${type}'`)).flat()
}

/** The stored columns of a table, and those that name a row. */
async function shapeOf(session: Session, table: string) {
  const all = await rows<[string, string, number]>(session, 'name,type,pk', `pragma_table_info('${table}')`)
  return {
    definitions: all.map(([name, type]) => `${name} ${type}`),
    columns: all.map(([name]) => name),
    keys: all.flatMap(([name, , place]) => (place > 0 ? name : [])),
  }
}

const trigger = (name: string, event: string, table: string, step: string) =>
  `CREATE TRIGGER ${name} AFTER ${event} ON ${table} BEGIN ${step}; END`

export async function readJournal(session: Session): Promise<Journal | undefined> {
  return (await hasJournal(session)) ? (await rows<[Journal]>(session, 'json(journal)', OWN))[0]?.[0] : undefined
}

/** Goes before the migration. */
export async function beginJournal(session: Session, release: string, version: number): Promise<void> {
  const tables = await namesOf(session, 'table')
  const names = [...tables, ...(await namesOf(session, 'trigger'))]
  const [epoch = null] = (await rows<[string | null]>(session, 'epoch', 'hv_store')).flat()
  const journal: Journal = { release, version, epoch, collections: await collectionsOf(session), names }
  await session.batch([
    ddl(`CREATE TABLE ${OWN}(journal TEXT NOT NULL)`),
    statement(`INSERT INTO ${OWN} VALUES (?)`, JSON.stringify(journal)),
    ddl('UPDATE hv_store SET epoch=lower(hex(randomblob(8)))'),
  ])
  for (const table of tables.filter(isData)) {
    const { definitions, columns, keys } = await shapeOf(session, table)
    // Such a table has one row, which never changes.
    if (keys.length === 0) continue
    const copies = copiesOf(table)
    // No OR IGNORE: the statement that fires a trigger overrules it.
    const copy = (row: 'OLD' | 'NEW', some: string[]) =>
      `INSERT INTO ${copies}(existed,${some}) SELECT ${row === 'OLD' ? 1 : 0},${some.map((column) => `${row}.${column}`)} ` +
      `WHERE NOT EXISTS(SELECT 1 FROM ${copies} WHERE ${keys.map((key) => `${key}=${row}.${key}`).join(' AND ')})`
    await run(session, [
      `CREATE TABLE ${copies}(existed INTEGER NOT NULL,${definitions},PRIMARY KEY(${keys}))`,
      trigger(`${copies}__insert`, 'INSERT', table, copy('NEW', keys)),
      trigger(`${copies}__update`, 'UPDATE', table, copy('OLD', columns)),
      trigger(`${copies}__delete`, 'DELETE', table, copy('OLD', columns)),
    ])
  }
}

/** Goes after the migration: what is written from now on is the user's. */
export async function noteEntries(session: Session): Promise<void> {
  const triggers = (await collectionsOf(session)).flatMap(([table]) => {
    const note = (row: 'OLD' | 'NEW') =>
      `INSERT INTO ${ENTERED} SELECT '${table}',${row}.id,${row === 'OLD' ? 'OLD.doc' : 'NULL'} ` +
      `WHERE NOT EXISTS(SELECT 1 FROM ${ENTERED} WHERE tbl='${table}' AND id=${row}.id)`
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
    names.map((name) => `DROP ${type.toUpperCase()} ${name}`),
  )
}

/** Makes what the trial did final. */
export async function dropJournal(session: Session): Promise<void> {
  for (const type of ['trigger', 'table'] as const) await drop(session, type, (name) => name.startsWith(OWN))
}

async function salvage(session: Session, release: string, collections: readonly StoredCollection[]): Promise<void> {
  const triggers = await namesOf(session, 'trigger')
  const [version] = (await rows<[number]>(session, 'version', 'hv_store')).flat()
  const steps = collections.map(([table, , { name }]) => {
    const entries = triggers.includes(`${ENTERED}_${table}__insert`)
      ? `e.id,was,doc FROM ${ENTERED} e LEFT JOIN ${table} d ON d.id=e.id WHERE tbl='${table}' AND was IS NOT doc ORDER BY e.rowid`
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
  const { columns, keys } = await shapeOf(session, table)
  if (keys.length === 0) return
  const copies = copiesOf(table)
  await run(session, [
    ...['insert', 'update', 'delete'].map((event) => `DROP TRIGGER ${copies}__${event}`),
    `DELETE FROM ${table} WHERE (${keys}) IN (SELECT ${keys} FROM ${copies})`,
    `INSERT INTO ${table}(${columns}) SELECT ${columns} FROM ${copies} WHERE existed`,
  ])
}

/** Sets aside what the user entered, and brings the store back to what it was before the trial, at `version`. */
export async function undoJournal(session: Session, journal: Journal, version: number): Promise<void> {
  const collections = await collectionsOf(session)
  await salvage(session, journal.release, collections)
  await drop(session, 'trigger', (name) => name.startsWith(ENTERED))

  for (const [table, , spec] of collections) {
    const known = journal.collections.find(([other]) => other === table)
    const [, swept, before] = known ?? [table, 0, emptySpec(spec.name)]
    // Unique indexes that the trial added could refuse the old documents.
    await declare(session, commonSpec(spec, before))
    // A new collection is only emptied, since another tab may have seen that it exists.
    await (known ? restoreRows(session, table) : run(session, [`DELETE FROM ${table}`]))
    await declare(session, before)
    await session.batch([statement('UPDATE hv_collections SET swept=? WHERE tbl=?', swept, table)])
  }

  // Last, because triggers on the documents write to these.
  const isNew = (name: string) => !journal.names.includes(name)
  const others = (await namesOf(session, 'table')).filter(
    (name) => isData(name) && !collections.some(([table]) => table === name),
  )
  for (const table of others) if (!isNew(table)) await restoreRows(session, table)
  await dropJournal(session)
  // Sync ties a collection to its space with triggers and tables of its own.
  await drop(session, 'trigger', isNew)
  await drop(session, 'table', (name) => isNew(name) && others.includes(name))
  await session.batch([statement('UPDATE hv_store SET version=?,epoch=?', version, journal.epoch)])
}
