import { withStorageErrors } from '../../../sql/errors.ts'
import { linksAt, type Part, partOf } from '../files/format.ts'
import { checkNewTable } from '../files/table-name.ts'
import { isId, type JsonItem } from '../item.ts'
import type { Engine, Item } from '../types.ts'
import { type Contents, Folder } from './node-folder.ts'

/** A file of more bytes than this takes no new record. */
const FULL = 10 * 1024

interface Location {
  readonly chain: Part[]
  readonly place: number
  readonly contents: Contents
  readonly index: number
}

/**
 * The old engine: each table is a chain of JSON files, read in order by every call. Each file is replaced whole, and
 * links change in an order that leaves the chain readable after a crash at any point.
 */
export class FilesEngine implements Engine {
  readonly #folder: Folder

  constructor(folder: string) {
    this.#folder = new Folder(folder)
  }

  createItem(table: string, item: Item): Promise<void> {
    return this.#change(async () => {
      const chains = this.#folder.chains()
      const chain = chains.get(table) ?? []
      const last = chain.at(-1)
      if (!last) checkNewTable(table, chains.keys())
      const tail = last && this.#folder.read(last)
      const end = chain.length - 1
      if (tail && tail.bytes <= FULL) return this.#save(chain, end, tail.json, [...tail.items, item as JsonItem])

      const part = partOf(table, (last?.number ?? 0) + 1)
      const longer = [...chain, part]
      await this.#save(longer, end + 1, { system: { counter: part.number } }, [item as JsonItem])
      try {
        if (tail) await this.#save(longer, end, tail.json, tail.items)
      } catch (error) {
        await this.#folder.remove(part)
        throw error
      }
      chains.set(table, longer)
    })
  }

  retrieveItem(table: string, localId: string): Promise<Item | undefined> {
    return withStorageErrors(async () => {
      const found = this.#locate(table, localId)
      return found?.contents.items[found.index]
    })
  }

  retrieveItems(table: string): Promise<Item[]> {
    return withStorageErrors(async () => this.#chain(table).flatMap((part) => this.#folder.read(part).items))
  }

  updateItem(table: string, item: Item): Promise<void> {
    return this.#change(() => {
      const { chain, place, contents, index } = this.#locate(table, item.localId) as Location
      contents.items[index] = item as JsonItem
      return this.#save(chain, place, contents.json, contents.items)
    })
  }

  deleteItem(table: string, localId: string): Promise<void> {
    return this.#change(async () => {
      const { chain, place, contents, index } = this.#locate(table, localId) as Location
      contents.items.splice(index, 1)
      if (contents.items.length > 0) return this.#save(chain, place, contents.json, contents.items)

      const [part] = chain.splice(place, 1) as [Part]
      for (const neighbour of [place - 1, place].filter((other) => chain[other])) {
        const { json, items } = this.#folder.read(chain[neighbour] as Part)
        await this.#save(chain, neighbour, json, items)
      }
      await this.#folder.remove(part)
      if (chain.length === 0) this.#folder.chains().delete(table)
    })
  }

  #chain(table: string): Part[] {
    return this.#folder.chains().get(table) ?? []
  }

  #locate(table: string, localId: string): Location | undefined {
    const chain = this.#chain(table)
    for (const [place, part] of chain.entries()) {
      const contents = this.#folder.read(part)
      const index = contents.items.findIndex((item) => item.localId === localId)
      if (index >= 0) return { chain, place, contents, index }
    }
  }

  /** Keeps whatever else the file held. */
  #save(chain: Part[], place: number, json: Contents['json'], items: JsonItem[]): Promise<void> {
    return this.#folder.write(chain[place] as Part, {
      ...json,
      system: { ...json.system, ...linksAt(chain, place) },
      remoteIds: Object.fromEntries(
        items.flatMap(({ remoteId, localId }) => (isId(remoteId) ? [[remoteId, localId]] : [])),
      ),
      records: Object.fromEntries(items.map((item) => [item.localId, item])),
    })
  }

  #change(work: () => Promise<void>): Promise<void> {
    return withStorageErrors(() => this.#folder.change(work))
  }
}
