import { readdirSync, readFileSync, statSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { utf8 } from '../../../encoding.ts'
import { HaversackError, quoted } from '../../../errors.ts'
import { syncDirectory, writeWhole } from '../../../node-files.ts'
import { isObject, type Json, type JsonObject } from '../../../query/json.ts'
import { chainsOf, itemUnder, type Part } from '../files/format.ts'
import type { JsonItem } from '../item.ts'

export interface Contents {
  readonly json: JsonObject & { system: JsonObject }
  readonly items: JsonItem[]
  readonly bytes: number
}

const strictUtf8 = new TextDecoder('utf-8', { fatal: true })

/** The files of old LocalDB tables. Reads are synchronous, like SQLite's, which is several times faster for them. */
export class Folder {
  readonly #path: string
  #chains = new Map<string, Part[]>()
  #listedAt: bigint | undefined

  constructor(path: string) {
    this.#path = path
  }

  /** Listed again only when someone else has changed the folder. Whoever adds or removes a file updates it. */
  chains(): Map<string, Part[]> {
    const changedAt = this.#changedAt()
    if (changedAt === undefined || changedAt !== this.#listedAt) {
      this.#chains = chainsOf(changedAt === undefined ? [] : readdirSync(this.#path))
      this.#listedAt = changedAt
    }
    return this.#chains
  }

  read({ file }: Part): Contents {
    const bytes = readFileSync(join(this.#path, file))
    let json: Json
    try {
      json = JSON.parse(strictUtf8.decode(bytes))
    } catch {
      // The parser's own message would quote the records.
      throw this.#damaged(file, 'it is not JSON in UTF-8')
    }
    if (!isObject(json) || !isObject(json.system) || !isObject(json.records)) {
      throw this.#damaged(file, 'it lacks "system" or "records"')
    }
    const items = Object.entries(json.records).map(([key, value]) => {
      const item = itemUnder(key, value)
      if (item) return item
      throw this.#damaged(file, `the entry ${quoted(key)} is not a record with that localId`)
    })
    return { json: json as Contents['json'], items, bytes: bytes.length }
  }

  write({ file }: Part, json: JsonObject): Promise<void> {
    return writeWhole(join(this.#path, file), [utf8(JSON.stringify(json))])
  }

  async remove({ file }: Part): Promise<void> {
    await rm(join(this.#path, file))
    await syncDirectory(this.#path)
  }

  /** Runs work that writes. After a failure the listing cannot be trusted. */
  async change(work: () => Promise<void>): Promise<void> {
    try {
      await work()
      this.#listedAt = this.#changedAt()
    } catch (error) {
      this.#listedAt = undefined
      throw error
    }
  }

  #changedAt(): bigint | undefined {
    return statSync(this.#path, { bigint: true, throwIfNoEntry: false })?.mtimeNs
  }

  #damaged(file: string, reason: string): HaversackError {
    const path = JSON.stringify(join(this.#path, file))
    return new HaversackError('STORE_DAMAGED', `The file ${path} is damaged: ${reason}. Mend it or restore it.`)
  }
}
