import { isObject, type JsonObject } from '../../query/json.ts'
import { openScratchStore, type ScratchStore } from '../scratch-store.ts'
import type { Notes } from './notes.ts'
import type { InputRecord } from './record.ts'

type Revision = { _id: string; id: string; json: string; line: number; column: number }

const BATCH_LENGTH = 1 << 19
const REVISION = /^(\d{1,15})-(.+)$/

/**
 * A replication dump may hold several revisions of a document, anywhere in the file. They wait on disk until the end,
 * so that choosing among them takes no memory.
 */
export class Revisions {
  #scratch: ScratchStore | undefined
  #batch: Revision[] = []
  #batchLength = 0
  #held = 0

  /** False for a record that is no revision, and so is not held. */
  async hold({ document, position }: InputRecord): Promise<boolean> {
    const { _id: id, _rev: revision } = document
    if (typeof id !== 'string' || typeof revision !== 'string' || !REVISION.test(revision)) return false
    const json = JSON.stringify(document)
    this.#batch.push({ _id: String(this.#held++).padStart(12, '0'), id, json, ...position })
    this.#batchLength += json.length
    if (this.#batchLength > BATCH_LENGTH) await this.#flush()
    return true
  }

  async *winners(notes: Notes): AsyncGenerator<InputRecord> {
    if (this.#held === 0) return
    const waiting = await this.#flush()
    let candidates: InputRecord[] = []
    for await (const { id, json, line, column } of waiting.iterate({}, { sort: { id: 1 } })) {
      if (candidates[0] && candidates[0].document._id !== id) {
        yield winnerOf(candidates, notes)
        candidates = []
      }
      candidates.push({ document: JSON.parse(json), position: { line, column } })
    }
    yield winnerOf(candidates, notes)
  }

  async discard(): Promise<void> {
    await this.#scratch?.discard()
  }

  async #flush() {
    this.#scratch ??= await openScratchStore({ revisions: { indexes: ['id'] } })
    const waiting = this.#scratch.store.collection<Revision>('revisions')
    await waiting.insertMany(this.#batch, { track: false })
    this.#batch = []
    this.#batchLength = 0
    return waiting
  }
}

/** CouchDB's rule: among the tips of the revision tree, a live one, then the longest, then the highest hash. */
function winnerOf(candidates: InputRecord[], notes: Notes): InputRecord {
  if (candidates.length === 1) return candidates[0] as InputRecord
  notes.count('Older or conflicting revisions left out', candidates.length - 1)
  const ranked = candidates.map((record) => ({ record, ...revisionOf(record.document) }))
  ranked.sort((a, b) => b.generation - a.generation || (a.hash < b.hash ? 1 : -1))
  const tips = ranked.filter((older) => !ranked.some((newer) => descends(newer, older)))
  return (tips.find((tip) => tip.record.document._deleted !== true) ?? (tips[0] as (typeof tips)[number])).record
}

function revisionOf({ _rev, _revisions }: JsonObject) {
  const [, generation, hash = ''] = REVISION.exec(_rev as string) ?? []
  const history = isObject(_revisions) && Array.isArray(_revisions.ids) ? _revisions.ids : []
  return { generation: Number(generation), hash, history }
}

/** Where the history is missing or pruned, a later generation is taken to follow from an earlier one. */
function descends(newer: ReturnType<typeof revisionOf>, older: ReturnType<typeof revisionOf>): boolean {
  const distance = newer.generation - older.generation
  return distance > 0 && (newer.history[distance] ?? older.hash) === older.hash
}
