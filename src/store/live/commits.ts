import type { JsonDocument } from '../../query/json.ts'
import { fromStoredText } from '../../query/stored-text.ts'
import type { CommitNote } from '../../sql/driver.ts'
import { type Interest, ListenerIndex } from './listener-index.ts'

/** Past this, a commit is reported without its ids, so that a large import needs no memory for them. */
export const MAX_NOTED_IDS = 10_000
const MAX_KEPT_DOCUMENTS = 100

export interface CommitListener {
  changed(notes: readonly CommitNote[]): void
  closed(): void
}

/** Tells each collection's listeners of its commits. */
export class Commits {
  readonly #listeners = new Map<string, ListenerIndex<CommitListener>>()
  /** Kept beside the notes, as those are copied to other tabs. */
  readonly #written = new WeakMap<CommitNote, { texts: string[]; documents?: JsonDocument[] }>()

  /** Listening again replaces the listener's interest. */
  listen(collection: string, listener: CommitListener, interest?: Interest): () => void {
    const listeners = this.#listeners.get(collection) ?? new ListenerIndex()
    this.#listeners.set(collection, listeners)
    listeners.set(listener, interest)
    return () => listeners.delete(listener)
  }

  noteWritten(collection: string, rows: readonly { document: JsonDocument; text: string }[]): CommitNote {
    const ids = rows.length > MAX_NOTED_IDS ? undefined : rows.map((row) => row.document._id)
    const note = { collection, ids, removed: false }
    if (rows.length <= MAX_KEPT_DOCUMENTS && this.#listeners.get(collection)?.all.size) {
      this.#written.set(note, { texts: rows.map((row) => row.text) })
    }
    return note
  }

  /** The documents that a note's write stored, where they are at hand. */
  documentsOf(note: CommitNote): readonly JsonDocument[] | undefined {
    if (note.removed) return []
    const written = this.#written.get(note)
    if (written) written.documents ??= written.texts.map(fromStoredText<JsonDocument>)
    return written?.documents
  }

  /** Without notes, anything may have changed. */
  publish(notes: readonly CommitNote[] | undefined): void {
    for (const [collection, listeners] of this.#listeners) {
      const own = notes?.filter((note) => note.collection === collection) ?? [{ collection, removed: false }]
      if (own.length > 0) for (const listener of this.#concerned(listeners, own)) listener.changed(own)
    }
  }

  #concerned(listeners: ListenerIndex<CommitListener>, notes: readonly CommitNote[]): Iterable<CommitListener> {
    const found = new Set<CommitListener>()
    for (const note of notes) {
      const documents = listeners.hasInterests && note.ids && this.documentsOf(note)
      if (!documents) return listeners.all.keys()
      listeners.collect(found, note.ids, documents)
    }
    return found
  }

  close(): void {
    for (const listeners of this.#listeners.values())
      for (const listener of [...listeners.all.keys()]) listener.closed()
  }
}
