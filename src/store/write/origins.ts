// A document that the store gave out is its schema's output already. When it is written again, even after the stored
// one has changed or gone, this tells which of its values the app has left alone.

import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Table } from '../context.ts'

/** For each collection, in characters of JSON. Up to twice as much is held. */
const RECENT_TEXT = 1_000_000
const RECENT_VERSIONS = 8

/** The versions that were given out lately, by id. A copy such as `{ ...doc }` can only be known by these. */
class Recent {
  #current = new Map<string, string[]>()
  #previous = new Map<string, string[]>()
  #length = 0

  /** Newest first. */
  get(id: string): string[] {
    return this.#current.get(id) ?? this.#previous.get(id) ?? []
  }

  add(id: string, json: string): void {
    if (this.#current.get(id)?.[0] === json) return
    const versions = [json, ...this.get(id).filter((other) => other !== json)].slice(0, RECENT_VERSIONS)
    if (this.#length > RECENT_TEXT) [this.#previous, this.#current, this.#length] = [this.#current, new Map(), 0]
    this.#length += lengthOf(versions) - lengthOf(this.#current.get(id) ?? [])
    this.#current.set(id, versions)
  }
}

const lengthOf = (texts: readonly string[]) => texts.reduce((sum, text) => sum + text.length, 0)

const origins = new WeakMap<object, { schema: StandardSchemaV1; json: string }>()
const recents = new WeakMap<Table['schemas'], Map<string, Recent>>()

function recentOf({ schemas, name }: Table): Recent {
  const byName = recents.get(schemas) ?? new Map<string, Recent>()
  const recent = byName.get(name) ?? new Recent()
  recents.set(schemas, byName.set(name, recent))
  return recent
}

/** Notes a document as it is given out. In a collection without a schema it does nothing. */
export function remember<D extends object | undefined>(target: Table, document: D): D {
  const schema = target.schemas.get(target.name)
  if (!schema || !document) return document
  const json = JSON.stringify(document)
  origins.set(document, { schema, json })
  if ('_id' in document) recentOf(target).add(document._id as string, json)
  return document
}

export function rememberAll<D extends object>(target: Table, documents: D[]): D[] {
  if (target.schemas.has(target.name)) for (const document of documents) remember(target, document)
  return documents
}

/** For the versions in a conflict or the like, where `null` stands for a removal. */
export function rememberVersions(target: Table, versions: readonly (object | null | undefined)[]): void {
  for (const version of versions) if (version) remember(target, version)
}

/** The JSON of a document as it was given out, if that was under this schema. */
export function originOf(document: object, schema: StandardSchemaV1): string | undefined {
  const origin = origins.get(document)
  return origin?.schema === schema ? origin.json : undefined
}

/** The JSON of each version of a document that was given out lately, newest first. */
export function recentVersions(target: Table, id: string): string[] {
  return recentOf(target).get(id)
}
