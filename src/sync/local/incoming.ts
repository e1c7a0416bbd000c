import { copyDocument, type Row } from '../../query/document.ts'
import { type JsonObject, jsonEqual, partsOf } from '../../query/json.ts'
import { idList, toStoredString } from '../../query/stored-text.ts'
import { statement } from '../../sql/driver.ts'
import { isRefusal } from '../../store/internal/index.ts'
import { withId, withoutId } from '../bodies.ts'
import { merge, mergeAfterRestore } from '../merge.ts'
import type { ServerDocument } from '../protocol.ts'
import type { Clash, Resolver } from '../types.ts'
import { type SyncedCollection, storedText } from './codec.ts'
import {
  isInsertedHere,
  type KnownVersion,
  localCopies,
  noteVersions,
  replaceLocal,
  rowOf,
  type SyncState,
  storeClean,
  syncStatesOf,
} from './documents.ts'
import { addConflict, hold } from './issues.ts'
import { IN_LIST } from './tables.ts'

/** Brings documents from the server into one collection, within a transaction. */
export class Incoming {
  readonly #collection: SyncedCollection
  readonly #pass: number
  readonly #resolve: Resolver | undefined

  constructor(collection: SyncedCollection, pass: number, resolve: Resolver | undefined) {
    this.#collection = collection
    this.#pass = pass
    this.#resolve = resolve
  }

  /**
   * Takes in those that are new to this device, and gives their number. Those with an id in `doubtful` may already
   * contain the local change.
   */
  async receive(documents: readonly ServerDocument[], doubtful?: ReadonlySet<string>): Promise<number> {
    const { sql, key } = this.#collection
    const states = await syncStatesOf(
      this.#collection,
      documents.map(({ id }) => id),
    )
    const [clean, known]: [ServerDocument[], string[]] = [[], []]
    const edited: [ServerDocument, SyncState][] = []
    for (const [index, remote] of documents.entries()) {
      const state = states[index] as SyncState
      const { version, lost, pending, sending } = state
      if (sending) await this.#defer(remote)
      if (sending || (version && remote.version && !lost && remote.version <= version)) known.push(remote.id)
      else if (!pending && !lost) clean.push(remote)
      // The removal of a document that this device never had says nothing of the one that it has made.
      else if (remote.body || version) edited.push([remote, state])
    }
    const mark = `UPDATE hv_sync_docs SET pass=? WHERE tbl=? AND pass<? AND id ${IN_LIST}`
    await sql.run([statement(mark, this.#pass, key, this.#pass, idList(known))])
    await this.adopt(clean)
    for (const [remote, state] of edited) await this.#reconcile(remote, state, doubtful?.has(remote.id))
    return clean.length + edited.length
  }

  /** For documents without local changes. One that the store refuses is held, and keeps no other back. */
  async adopt(documents: readonly ServerDocument[]): Promise<void> {
    if (documents.length === 0) return
    const collection = this.#collection
    try {
      const rows: Row[] = []
      for (const { id, body } of documents) if (body) rows.push(await rowOf(collection, id, body))
      await storeClean(
        collection,
        rows,
        documents.flatMap(({ id, body }) => (body ? [] : id)),
      )
      await this.#note(documents.map(({ id, version, body }) => ({ id, version: body && version })))
    } catch (error) {
      if (!isRefusal(error)) throw error
      if (documents.length === 1) return hold(collection, documents[0] as ServerDocument, error.message)
      await this.adopt(documents.slice(0, documents.length >> 1))
      await this.adopt(documents.slice(documents.length >> 1))
    }
  }

  /** Until the push's outcome is known, this version may or may not contain it. */
  async #defer(remote: ServerDocument): Promise<void> {
    const update = `UPDATE hv_sync_outbox
      SET deferred=?
      WHERE tbl=? AND id=? AND coalesce(json_extract(deferred,'$.version'),'')<?`
    const { sql, key } = this.#collection
    await sql.run([statement(update, JSON.stringify(remote), key, toStoredString(remote.id), remote.version)])
  }

  async #note(documents: readonly KnownVersion[]): Promise<void> {
    await this.#collection.sql.run(noteVersions(this.#collection, this.#pass, documents))
  }

  async #reconcile(remote: ServerDocument, state: SyncState, isDoubtful = false): Promise<void> {
    const collection = this.#collection
    const { id } = remote
    const { local, base } = await localCopies(collection, id)
    const theirs = withoutId(remote.body)
    const lostVersion = state.lost ? state.version : state.restores
    const { rules } = collection
    // Without a base, only the counters of a new document are known to have started at 0.
    const canAdd = rules && !isDoubtful && (base !== null || (await isInsertedHere(collection, id)))
    const { restores, ...outcome } = lostVersion
      ? mergeAfterRestore({ base, local, remote }, lostVersion, state, rules)
      : { ...merge(base, local, theirs, rules, canAdd ? 'add' : 'clash'), restores: undefined }
    const copies = { base: withId(id, restores ? null : base), local: withId(id, local), remote: withId(id, theirs) }
    const clash: Clash = {
      collection: collection.name,
      id,
      ...copies,
      fields: outcome.fields,
      merged: withId(id, outcome.merged),
    }

    const candidates = [outcome.merged, theirs]
    const resolved = outcome.clashed && state.pending ? await this.#ask(clash) : undefined
    if (resolved !== undefined) candidates.unshift(resolved)
    for (const merged of candidates) {
      try {
        // Even an equal copy is sent after a restore, to tell the other devices that it is the latest.
        const pending = !jsonEqual(merged, theirs) || (restores !== undefined && merged !== null)
        await replaceLocal(collection, id, pending ? merged : theirs, pending)
        const baseText = pending && theirs ? storedText(collection, id, theirs) : undefined
        await this.#note([
          { id, version: theirs && remote.version, base: baseText, restores: pending ? restores : undefined },
        ])
        if (outcome.clashed || merged !== outcome.merged)
          await addConflict(collection, { ...clash, merged: withId(id, merged) })
        return
      } catch (error) {
        if (!isRefusal(error)) throw error
        if (merged !== candidates.at(-1)) continue
        // Nothing fits, not even the server's own. The local change cannot be sent without overwriting that.
        await collection.sql.run(collection.log.forget([id]))
        await addConflict(collection, { ...clash, fields: [], merged: clash.remote })
        return hold(collection, remote, error.message)
      }
    }
  }

  /** A resolver that fails leaves the default to decide, and the conflict is recorded as always. */
  async #ask(clash: Clash): Promise<JsonObject | null | undefined> {
    try {
      const given: Clash = JSON.parse(JSON.stringify(clash))
      const documents = [given.base, given.local, given.remote, given.merged]
      const parts = () => new Set(documents.flatMap((document) => (document ? [...partsOf(document)] : [])))
      const before = parts()
      const answer = await this.#resolve?.(given)
      // As from `({ merged }) => (merged.address = {…})`: a part must not take the place of the document.
      if (answer === (given as unknown) || before.has(answer) || parts().has(answer)) return undefined
      return answer === undefined || answer === null ? answer : withoutId(copyDocument(answer))
    } catch {
      return undefined
    }
  }
}
