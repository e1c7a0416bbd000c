import { copyDocument, type Row } from '../../query/document.ts'
import { type JsonObject, jsonEqual, partsOf } from '../../query/json.ts'
import { toStoredString } from '../../query/stored-text.ts'
import type { Table } from '../../store/context.ts'
import { statement } from '../../store/session.ts'
import { forgetChanges } from '../../store/write/change-log.ts'
import { withId, withoutId } from '../bodies.ts'
import { merge, mergeAfterRestore } from '../merge.ts'
import type { ServerDocument } from '../protocol.ts'
import type { Clash, Resolver } from '../types.ts'
import { storedText } from './codec.ts'
import {
  idList,
  isRefusal,
  localCopies,
  noteVersions,
  replaceLocal,
  rowOf,
  type Standing,
  standingsOf,
  storeClean,
} from './documents.ts'
import { addConflict, hold } from './issues.ts'

/** Brings documents from the server into one collection, within a transaction. */
export class Incoming {
  readonly #target: Table
  readonly #pass: number
  readonly #resolve: Resolver | undefined

  constructor(target: Table, pass: number, resolve: Resolver | undefined) {
    this.#target = target
    this.#pass = pass
    this.#resolve = resolve
  }

  /** Takes in those that are news, and gives their number. */
  async receive(documents: readonly ServerDocument[]): Promise<number> {
    const { session, table } = this.#target
    const standings = await standingsOf(
      this.#target,
      documents.map(({ id }) => id),
    )
    const [clean, known]: [ServerDocument[], string[]] = [[], []]
    const edited: [ServerDocument, Standing][] = []
    for (const [index, remote] of documents.entries()) {
      const standing = standings[index] as Standing
      const { version, lost, pending, sending } = standing
      if (sending) await this.#defer(remote)
      if (sending || (version && remote.version && !lost && remote.version <= version)) known.push(remote.id)
      else if (!pending && !lost) clean.push(remote)
      // The removal of a document that this device never had says nothing of the one that it has made.
      else if (remote.body || version) edited.push([remote, standing])
    }
    const mark = 'UPDATE hv_sync_docs SET pass=? WHERE tbl=? AND pass<? AND id IN (SELECT value FROM json_each(?))'
    await session.batch([statement(mark, this.#pass, table, this.#pass, idList(known))])
    await this.adopt(clean)
    for (const [remote, standing] of edited) await this.#reconcile(remote, standing)
    return clean.length + edited.length
  }

  /** For documents without local changes. One that the store refuses is held, and keeps no other back. */
  async adopt(documents: readonly ServerDocument[]): Promise<void> {
    if (documents.length === 0) return
    const target = this.#target
    try {
      const rows: Row[] = []
      for (const { id, body } of documents) if (body) rows.push(await rowOf(target, id, body))
      await storeClean(
        target,
        rows,
        documents.flatMap(({ id, body }) => (body ? [] : id)),
      )
      await this.#note(documents.map(({ id, version, body }) => ({ id, version: body && version })))
    } catch (error) {
      if (!isRefusal(error)) throw error
      if (documents.length === 1) return hold(target, documents[0] as ServerDocument, error.message)
      await this.adopt(documents.slice(0, documents.length >> 1))
      await this.adopt(documents.slice(documents.length >> 1))
    }
  }

  /** Until the push's outcome is known, this version may or may not contain it. */
  async #defer(remote: ServerDocument): Promise<void> {
    const sql = `UPDATE hv_sync_outbox SET deferred=? WHERE tbl=? AND id=? AND coalesce(json_extract(deferred,'$.version'),'')<?`
    const { session, table } = this.#target
    await session.batch([statement(sql, JSON.stringify(remote), table, toStoredString(remote.id), remote.version)])
  }

  async #note(documents: Parameters<typeof noteVersions>[2]): Promise<void> {
    await this.#target.session.batch(noteVersions(this.#target, this.#pass, documents))
  }

  async #reconcile(remote: ServerDocument, standing: Standing): Promise<void> {
    const target = this.#target
    const { id } = remote
    const { local, base } = await localCopies(target, id)
    const theirs = withoutId(remote.body)
    const lostVersion = standing.lost ? standing.version : standing.restores
    const { restores, ...outcome } = lostVersion
      ? mergeAfterRestore({ base, local, remote }, lostVersion, standing)
      : { ...merge(base, local, theirs), restores: undefined }
    const copies = { base: withId(id, restores ? null : base), local: withId(id, local), remote: withId(id, theirs) }
    const clash: Clash = {
      collection: target.name,
      id,
      ...copies,
      fields: outcome.fields,
      merged: withId(id, outcome.merged),
    }

    const candidates = [outcome.merged, theirs]
    const resolved = outcome.clashed && standing.pending ? await this.#ask(clash) : undefined
    if (resolved !== undefined) candidates.unshift(resolved)
    for (const merged of candidates) {
      try {
        // Even an equal copy is sent after a restore, to tell the other devices that it is the latest.
        const pending = !jsonEqual(merged, theirs) || (restores !== undefined && merged !== null)
        await replaceLocal(target, id, pending ? merged : theirs, pending)
        const baseText = pending && theirs ? storedText(target, id, theirs) : undefined
        await this.#note([
          { id, version: theirs && remote.version, base: baseText, restores: pending ? restores : undefined },
        ])
        if (outcome.clashed || merged !== outcome.merged)
          await addConflict(target, { ...clash, merged: withId(id, merged) })
        return
      } catch (error) {
        if (!isRefusal(error)) throw error
        if (merged !== candidates.at(-1)) continue
        // Nothing fits, not even the server's own. The local change cannot be sent without overwriting that.
        await target.session.batch(forgetChanges(target.table, idList([id])))
        await addConflict(target, { ...clash, fields: [], merged: clash.remote })
        return hold(target, remote, error.message)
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
