import type { Sink } from '../../observable.ts'
import { EVERYTHING } from '../../query/filter.ts'
import type { JsonDocument } from '../../query/json.ts'
import { BY_ID } from '../../query/order.ts'
import { idList, toStoredString } from '../../query/stored-text.ts'
import type { Table } from '../context.ts'
import { Commits } from '../live/commits.ts'
import { watch } from '../live/watch.ts'
import type { Queue } from '../queue.ts'
import { read } from '../read/consistent.ts'
import { findWithPending, getWithPending } from '../read/with-pending.ts'
import { declare } from '../schema/declare.ts'
import { type IndexSpec, parseSpec } from '../schema/spec.ts'
import * as log from '../write/change-log.ts'
import { orderTrigger, restoreInsertOrder } from '../write/commit-order.ts'
import { rememberVersions } from '../write/origins.ts'
import { prepareRow } from '../write/rows.ts'
import { removeIds, writeRows } from '../write/writes.ts'
import { remoteWritesOf } from './remote-writes.ts'
import type { ChangeLog, InternalCollection, InternalStore } from './types.ts'

export function internalCollection(store: InternalStore, target: Table, queue: Queue): InternalCollection {
  const { session, catalog, commits, name, table } = target
  const collection: InternalCollection = {
    name,
    key: table,
    store,
    sql: store.sql,
    log: changeLogOf(target),
    remote: remoteWritesOf(target),
    ...readsOf(target),
    read: (work) =>
      read(target, queue, (state) => work(state === target ? collection : { ...collection, ...readsOf(state) })),
    textSql: (id) => `(SELECT d.doc FROM ${table} d WHERE d.id=${id})`,
    prepare: (document) => prepareRow(target, document),
    handOut: (versions) => rememberVersions(target, versions),
    put: (rows) => writeRows(target, 'put', rows, true),
    remove: (ids, track, afterInsert) => removeIds(target, ids, track, afterInsert),
    knownIndexes: () => catalog.layoutOf(name).spec.indexes,
    addIndexes: (indexes) => addIndexes(target, indexes),
    declare: async (options) => declare(session, parseSpec(name, options)),
    onCommit: (listener) => commits.listen(name, listener),
    watch: (run, sink) => watchWithLog(target, run, sink),
  }
  return collection
}

type Reads = Pick<InternalCollection, 'getWithPending' | 'findWithPending'>

function readsOf(target: Table): Reads {
  return {
    getWithPending: (id) => getWithPending(target, id),
    findWithPending: (query, accept) => findWithPending(target, query, accept),
  }
}

function changeLogOf(target: Table): ChangeLog {
  const { table } = target
  return {
    list: (limit) => log.listPending(target, limit),
    heads: (limit, filter) => log.listHeads(target, limit, filter),
    acknowledge: (changes) => log.acknowledge(target, changes),
    forget: (ids) => log.forgetChanges(table, idList(ids)),
    markUpdated: (ids) => log.logUpdates(table, idList(ids)),
    keepOrder: () => orderTrigger(table),
    restoreInsertOrder: () => restoreInsertOrder(table),
    notifying: log.notifying,
    trimRemovals: (members, id) => log.trimRemovals(table, members, id && toStoredString(id)),
    isPendingSql: (id) => log.hasPendingChange(table, id),
    isInsertSql: (id) => log.hasPendingInsert(table, id),
    wasListedSql: () => log.hasBeenListed(table),
  }
}

async function addIndexes({ catalog, name, session }: Table, added: readonly IndexSpec[]): Promise<void> {
  await catalog.load()
  const { spec } = catalog.layoutOf(name)
  const missing = added.filter((index) => !hasIndex(spec.indexes, index))
  if (missing.length === 0) return
  await declare(session, parseSpec(name, { indexes: [...spec.indexes, ...missing], search: spec.search }))
  await catalog.load()
}

/** A unique index serves for a plain one too. */
export function hasIndex(indexes: readonly IndexSpec[], { fields, unique }: IndexSpec): boolean {
  const isSame = (other: readonly string[]) =>
    other.length === fields.length && other.every((field, place) => field === fields[place])
  return indexes.some((index) => isSame(index.fields) && (index.unique || !unique))
}

function watchWithLog(target: Table, run: () => Promise<JsonDocument[]>, sink: Sink<JsonDocument[]>): () => void {
  const commits = new Commits()
  const relay = { changed: () => commits.publish(undefined), closed: () => commits.close() }
  const stops = [target.name, log.LOG_CHANGES].map((name) => target.commits.listen(name, relay))
  stops.push(watch({ ...target, commits }, { filter: EVERYTHING, order: BY_ID }, run).subscribe(sink))
  return () => {
    for (const stop of stops) stop()
  }
}
