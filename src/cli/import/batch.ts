import type { Collection } from '../../entry/node.ts'
import { hasCode, quoted } from '../../errors.ts'
import type { Json, JsonObject } from '../../query/json.ts'
import { InputError } from '../input/position.ts'
import type { InputRecord } from '../input/record.ts'

export interface WriteOptions {
  replace?: boolean
  track: boolean
}

const MOST_DOCUMENTS = 500
const MOST_WEIGHT = 1 << 19
export const DOCUMENT_FAULTS = ['DUPLICATE_ID', 'UNIQUE_VIOLATION', 'INVALID_DOCUMENT', 'LIMIT_EXCEEDED'] as const

/** Gathers records for one collection, and writes them together. */
export class Batch {
  readonly #collection: Collection
  readonly #options: WriteOptions
  #records: InputRecord[] = []
  #weight = 0

  constructor(collection: Collection, options: WriteOptions) {
    this.#collection = collection
    this.#options = options
  }

  get isFull(): boolean {
    return this.#records.length >= MOST_DOCUMENTS || this.#weight >= MOST_WEIGHT
  }

  add(record: InputRecord): void {
    this.#records.push(record)
    this.#weight += weightOf(record.document)
  }

  async flush(): Promise<void> {
    const records = this.#records
    this.#records = []
    this.#weight = 0
    try {
      if (records.length > 0) await this.#write(records.map((record) => record.document))
    } catch (error) {
      if (!hasCode(error, ...DOCUMENT_FAULTS)) throw error
      // The batch was undone whole. Going through it again one by one finds the record at fault.
      for (const record of records) await this.#writeAlone(record)
    }
  }

  async #writeAlone({ document, position }: InputRecord): Promise<void> {
    try {
      await this.#write([document])
    } catch (cause) {
      if (!hasCode(cause, ...DOCUMENT_FAULTS)) throw cause
      if (cause.code !== 'DUPLICATE_ID') throw new InputError(position, cause.message, { cause })
      const problem = `The id ${quoted(String(document._id))} is already in the collection, or earlier in the input.`
      throw new InputError(position, `${problem} To keep the later document, add --replace.`, { cause })
    }
  }

  #write(documents: JsonObject[]): Promise<unknown> {
    const { replace, track } = this.#options
    return replace ? this.#collection.putMany(documents, { track }) : this.#collection.insertMany(documents, { track })
  }
}

/** Roughly the length of the JSON text, so that large documents make short batches. */
function weightOf(value: Json): number {
  if (typeof value === 'string') return value.length + 8
  if (typeof value !== 'object' || value === null) return 8
  let weight = 8
  for (const member of Array.isArray(value) ? value : Object.values(value)) weight += weightOf(member)
  return weight
}
