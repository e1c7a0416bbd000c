// The log, `hv_changes`, holds at most one row for each document. To keep inserts quick, an insert adds none: its revision
// goes into the column `born` of the document's own row, and it stays an unlogged insert until `listPending` copies it
// into the log. `hv_collections.swept` is the last row id that this has reached.
//
// Nobody has seen an unlogged insert, so editing or removing it needs no entry. A logged one may have reached a server,
// so its removal is listed. JSONStore shows no such removal: it stays as `cancelled` until the insert is acknowledged.

import { invalidArgument, isPlainObject } from '../../arguments.ts'
import type { JsonDocument } from '../../query/json.ts'
import { keyPath, literal } from '../../query/sql/json-path.ts'
import { fromStoredText, idList, toStoredString, toStoredText } from '../../query/stored-text.ts'
import type { Statement } from '../../sql/driver.ts'
import { statement } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { BlindWrite } from '../group-commit.ts'
import type { Change } from '../types/collection.ts'

/** An insert takes clock + 1 and any other change moves the clock by 2, so no revision comes twice for an id. */
export const INSERT_REVISION = '(SELECT clock+1 FROM hv_store)'
export const NOW = '(SELECT clock FROM hv_store)'
export const TICK = 'UPDATE hv_store SET clock=clock+2'

/** Where `Commits` tells of a change to the log alone, such as an acknowledgement. No collection can have this name. */
export const LOG_CHANGES = ''

/** For a statement that changes what is pending, and no document. */
export function notifying(step: Statement): Statement {
  return { ...step, counted: true, note: { collection: LOG_CHANGES, removed: false } }
}

/** Tests `id` against a JSON array of stored ids. */
export const AMONG_IDS = 'id IN (SELECT value FROM json_each(?))'

export const lastLoggedRid = (table: string) => `(SELECT swept FROM hv_collections WHERE tbl='${table}')`
export const isUnloggedInsert = (table: string) => `(born IS NOT NULL AND rid>${lastLoggedRid(table)})`

/** Selects the ids that have a change in the log, from rows called `c`. */
export const loggedIds = (table: string) => `SELECT c.id FROM hv_changes c WHERE c.tbl='${table}' AND c.op<>'cancelled'`

/** Whether the document with an id has a pending change, which may be its removal. `id` is an SQL expression. */
export function hasPendingChange(table: string, id: string): string {
  return `(EXISTS(${loggedIds(table)} AND c.id=${id})
    OR EXISTS(SELECT 1 FROM ${table} d WHERE d.id=${id} AND ${isUnloggedInsert(table)}))`
}

/** Whether the pending change of the document with an id is its insert. `id` is an SQL expression. */
export function hasPendingInsert(table: string, id: string): string {
  return `(EXISTS(${loggedIds(table)} AND c.id=${id} AND c.op='insert')
    OR EXISTS(SELECT 1 FROM ${table} d WHERE d.id=${id} AND ${isUnloggedInsert(table)}))`
}

/** Whether `listPending` or `skipUntracked` has passed a row of this collection since it was last empty. */
export const hasBeenListed = (table: string) => `coalesce(${lastLoggedRid(table)}>0,0)`

/** Goes before documents are overwritten. */
export function logUpdates(table: string, ids: string): Statement[] {
  const entry = `INSERT INTO hv_changes(tbl,id,revision,op)
    SELECT '${table}',id,${NOW}+2,'update' FROM ${table}
    WHERE ${AMONG_IDS} AND NOT ${isUnloggedInsert(table)}
    ON CONFLICT(tbl,id) DO UPDATE SET revision=excluded.revision`
  return [statement(entry, ids), statement(`${TICK} WHERE changes()>0`)]
}

/** What the removal of a listed, unacknowledged insert is logged as. */
export type AfterInsert = 'remove' | 'cancelled'

/** Goes before documents are removed. */
export function logRemovals(table: string, ids: string, track: boolean, afterInsert: AfterInsert): Statement[] {
  const cancels = afterInsert === 'cancelled' ? "op='insert'" : '0'
  const entry = track
    ? `INSERT INTO hv_changes(tbl,id,revision,op,doc)
       SELECT '${table}',id,${NOW},'remove',doc FROM ${table}
       WHERE ${AMONG_IDS} AND NOT ${isUnloggedInsert(table)}
       ON CONFLICT(tbl,id) DO UPDATE
       SET revision=excluded.revision, op=iif(${cancels},'cancelled','remove'), doc=iif(${cancels},NULL,excluded.doc)`
    : `DELETE FROM hv_changes WHERE tbl='${table}' AND ${AMONG_IDS}`
  return [statement(TICK), statement(entry, ids)]
}

/** Goes after documents are removed: SQLite gives out the highest row ids again, and those rows must count as unlogged. */
export function rewindLoggedRid(table: string): Statement {
  const last = `coalesce((SELECT max(rid) FROM ${table}),0)`
  return statement(`UPDATE hv_collections SET swept=${last} WHERE tbl='${table}' AND swept>${last}`)
}

/** Goes after many untracked inserts, which each count of what is pending would otherwise look through again. */
export function skipUntracked(table: string): Statement {
  const last = `(SELECT max(rid) FROM ${table})`
  return statement(`UPDATE hv_collections SET swept=${last}
    WHERE tbl='${table}' AND swept<${last}
      AND NOT EXISTS(SELECT 1 FROM ${table} WHERE ${isUnloggedInsert(table)})`)
}

/** Goes before an untracked insert, which leaves no removal to report. */
export function forgetRemovals(table: string, ids: string): Statement {
  const absent = `NOT EXISTS(SELECT 1 FROM ${table} d WHERE d.id=hv_changes.id)`
  return statement(`DELETE FROM hv_changes WHERE tbl='${table}' AND ${AMONG_IDS} AND ${absent}`, ids)
}

/** Makes documents count as unchanged. The plus has SQLite search by their ids alone, not by a range of rows. */
export function forgetChanges(table: string, ids: string): Statement[] {
  return [
    statement(`DELETE FROM hv_changes WHERE tbl='${table}' AND ${AMONG_IDS}`, ids),
    statement(`UPDATE ${table} SET born=NULL WHERE ${AMONG_IDS} AND +${isUnloggedInsert(table)}`, ids),
  ].map(notifying)
}

/** Cuts the documents of logged removals down to some members: of one stored id, or else all. See `ChangeLog`. */
export function trimRemovals(table: string, members: Readonly<Record<string, string>>, id?: string): Statement {
  const kept = Object.entries(members).map(([name, source]) => `${literal(name)},doc->${keyPath([source])}`)
  const trim = `UPDATE hv_changes
    SET doc=json_object(${kept})
    WHERE tbl='${table}' AND op='remove'`
  if (id !== undefined) return statement(`${trim} AND id=?`, id)
  return statement(`${trim}
    AND EXISTS(SELECT 1 FROM json_each(doc) WHERE key NOT IN (${Object.keys(members).map(literal)}))`)
}

export function countPending(table: string): string {
  return `((SELECT count(*) FROM hv_changes WHERE tbl='${table}' AND op<>'cancelled')
    + (SELECT count(*) FROM ${table} d
       WHERE ${isUnloggedInsert(table)} AND NOT EXISTS(${loggedIds(table)} AND c.id=d.id)))`
}

/** Logs the oldest unlogged inserts, since someone is about to see them. */
function logOldestInserts({ table, name, catalog }: Table, limit: number): Statement[] {
  const count = limit === Infinity ? -1 : limit
  const unlogged = `FROM ${table} WHERE ${isUnloggedInsert(table)} ORDER BY rid`
  const logInserts = `INSERT INTO hv_changes(tbl,id,revision,op)
    SELECT '${table}',id,born,'insert' ${unlogged} LIMIT ?+0
    ON CONFLICT(tbl,id) DO UPDATE
    SET revision=excluded.revision, op=iif(op='remove','update','insert'), doc=NULL`
  const lastLogged = limit === Infinity ? 'NULL' : `(SELECT rid ${unlogged} LIMIT 1 OFFSET ?-1)`
  const advance = `UPDATE hv_collections
    SET swept=coalesce(${lastLogged},(SELECT max(rid) FROM ${table}),0)
    WHERE tbl='${table}' AND swept<(SELECT max(rid) FROM ${table})`
  return [
    ...catalog.creation(name),
    statement(logInserts, count),
    statement(advance, ...(limit === Infinity ? [] : [count])),
  ]
}

/** A removal whose document is back is left out until that insert is logged. */
const listable = (table: string) => `FROM hv_changes c
  LEFT JOIN ${table} d ON d.id=c.id
  WHERE tbl='${table}' AND op<>'cancelled' AND (op<>'remove' OR d.rid IS NULL)`

/** Which documents' changes to list. */
export type ChangeFilter = { readonly only: string } | { readonly except: readonly string[] }

/** As `listPending`, without reading any document. */
export function listHeads(target: Table, limit: number, filter: ChangeFilter): BlindWrite<Omit<Change, 'doc'>[]> {
  const [condition, ids] =
    'only' in filter
      ? ['c.id=?', toStoredString(filter.only)]
      : ['c.id NOT IN (SELECT value FROM json_each(?)) ORDER BY revision,seq', idList(filter.except)]
  const list = `SELECT json_array(c.id,revision,op) AS v ${listable(target.table)} AND ${condition} LIMIT ?+0`
  return {
    statements: [...logOldestInserts(target, limit), { sql: list, params: [ids, limit], column: 'v' }],
    finish: (results) =>
      (results.at(-1) as string[]).map((row) => {
        const [id, revision, operation] = fromStoredText<[string, number, Change['operation']]>(row)
        return { collection: target.name, id, revision, operation }
      }),
  }
}

/** Lists changes, oldest first. It writes, to record that someone has now seen the unlogged inserts. */
export function listPending(target: Table, limit: number): BlindWrite<Change<JsonDocument>[]> {
  const { table, name } = target
  const list = `SELECT '['||json_quote(c.id)||','||revision||',"'||op||'",'||coalesce(d.doc,c.doc,'null')||']' AS v
    ${listable(table)}
    ORDER BY revision,seq
    LIMIT ?+0`
  return {
    statements: [
      ...logOldestInserts(target, limit),
      { sql: list, params: [limit === Infinity ? -1 : limit], column: 'v' },
    ],
    finish: (results) =>
      (results.at(-1) as string[]).map((row) => {
        const [id, revision, operation, doc] =
          fromStoredText<[string, number, Change['operation'], JsonDocument | null]>(row)
        return { collection: name, id, revision, operation, doc: doc ?? { _id: id } }
      }),
  }
}

/** Clears the changes that still have the revision given. The rest stay, now as changes to a known document. */
export function acknowledge({ table, name }: Table, changes: unknown): BlindWrite<number> {
  const isOurs = (change: unknown): change is Change =>
    isPlainObject(change) &&
    change.collection === name &&
    typeof change.id === 'string' &&
    Number.isSafeInteger(change.revision)
  if (!Array.isArray(changes) || !Array.from(changes).every(isOurs)) {
    throw invalidArgument("acknowledge takes an array of the changes that this collection's pending() gave.")
  }
  const pairs = (some: Change[]) => toStoredText(some.map(({ id, revision }) => [id, revision]))
  const entries = (relation: '=' | '>') => `seq IN (
    SELECT seq FROM json_each(?) a
    CROSS JOIN hv_changes c ON tbl='${table}'
      AND c.id=json_extract(a.value,'$[0]')
      AND revision${relation}json_extract(a.value,'$[1]'))`
  const noLongerInserts = `UPDATE hv_changes
    SET op=iif(op='insert','update','remove')
    WHERE op IN ('insert','cancelled') AND ${entries('>')}`
  return {
    statements: [
      notifying(statement(`DELETE FROM hv_changes WHERE ${entries('=')}`, pairs(changes))),
      statement(noLongerInserts, pairs(changes.filter((change: Change) => change.operation === 'insert'))),
    ],
    finish: ([cleared]) => cleared as number,
  }
}
