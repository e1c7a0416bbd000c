import { hasCode } from '../../errors.ts'
import type { Subscribable } from '../../observable.ts'
import { observable, type Sink } from '../../observable.ts'
import { conjuncts } from '../../query/filter.ts'
import { cloneJson, type JsonDocument, jsonEqual } from '../../query/json.ts'
import { matches } from '../../query/match.ts'
import type { CommitNote } from '../../sql/driver.ts'
import type { Table } from '../context.ts'
import type { Query } from '../read/cursor.ts'
import type { CollectionChange } from '../types/live.ts'
import type { CommitListener } from './commits.ts'
import type { Interest } from './listener-index.ts'

/** A filter that names the values of a path has an interest. With an offset, more than the shown documents can matter. */
function interestOf({ filter, offset }: Query, ids: Iterable<string>): Interest | undefined {
  for (const node of offset ? [] : conjuncts(filter)) {
    if (node.kind === 'condition' && node.test.op === 'oneOf' && node.test.containers.length === 0)
      return { ids, path: node.path, values: node.test.scalars }
  }
}

/**
 * A subscriber may edit what it gets, so it gets copies. It gets the same copy again while neither that nor the
 * document has changed.
 */
function resultCopier(onCopy?: (copy: JsonDocument) => void): (documents: JsonDocument[]) => JsonDocument[] {
  const copies = new WeakMap<JsonDocument, JsonDocument>()
  return (documents) =>
    documents.map((document) => {
      const earlier = copies.get(document)
      if (earlier && jsonEqual(document, earlier)) return earlier
      const copy = cloneJson(document)
      copies.set(document, copy)
      onCopy?.(copy)
      return copy
    })
}

/** Runs a query again after each commit that could change its result, and reports the result when it has. */
export function watch(
  { name, commits, clock }: Table,
  query: Query,
  run: () => Promise<JsonDocument[]>,
  onCopy?: (copy: JsonDocument) => void,
): Subscribable<JsonDocument[]> {
  const start = (sink: Sink<JsonDocument[]>) => {
    let shown: JsonDocument[] | undefined
    let byId = new Map<string, JsonDocument>()
    let cancelRefresh: (() => void) | undefined
    let [running, stale, stopped] = [false, false, false]

    // With an offset, a document that is not shown can still move the others by leaving.
    const couldMatter = (note: CommitNote) =>
      !note.ids ||
      !!query.offset ||
      note.ids.some((id) => byId.has(id)) ||
      (commits.documentsOf(note)?.some((document) => matches(query.filter, document)) ?? true)

    // A timer, so that a burst of writes costs one query.
    const schedule = () => {
      stale = true
      if (!running) cancelRefresh ??= clock.after(0, refresh)
    }

    const show = (found: JsonDocument[]) => {
      const documents = found.map((document) => {
        const before = byId.get(document._id)
        return before && jsonEqual(before, document) ? before : document
      })
      if (shown?.length === documents.length && shown.every((document, index) => document === documents[index])) return
      shown = documents
      byId = new Map(documents.map((document) => [document._id, document]))
      sink.next(documents)
    }

    async function refresh() {
      cancelRefresh = undefined
      running = true
      stale = false
      // Until the result is known, any write may change it.
      commits.listen(name, listener)
      try {
        const found = await run()
        if (!stopped) show(found)
      } catch (error) {
        if (hasCode(error, 'TRANSACTION_BLOCKED')) stale = true
        else if (!stopped) hasCode(error, 'STORE_CLOSED') && shown ? sink.complete() : sink.error(error)
      }
      running = false
      if (stopped) return
      if (stale) schedule()
      else commits.listen(name, listener, interestOf(query, byId.keys()))
    }

    const listener: CommitListener = {
      changed: (notes) => (running || stale || notes.some(couldMatter)) && schedule(),
      closed: sink.complete,
    }
    const unlisten = commits.listen(name, listener)
    refresh()
    return () => {
      stopped = true
      cancelRefresh?.()
      unlisten()
    }
  }
  return observable(start, true, () => resultCopier(onCopy))
}

/** Reports each commit to a collection, by id. */
export function changeFeed({ name, commits }: Table): Subscribable<CollectionChange> {
  const start = (sink: Sink<CollectionChange>) => {
    const changed = (notes: readonly CommitNote[]) => {
      const isRemoved = new Map<string, boolean>()
      for (const { ids = [], removed } of notes) for (const id of ids) isRemoved.set(id, removed)
      const among = (removed: boolean) => [...isRemoved.keys()].filter((id) => isRemoved.get(id) === removed)
      sink.next({ written: among(false), removed: among(true), complete: notes.every((note) => note.ids) })
    }
    return commits.listen(name, { changed, closed: sink.complete })
  }
  return observable(start, false, () => cloneJson)
}
