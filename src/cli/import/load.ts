import { checkCount } from '../../arguments.ts'
import type { Store, StoreInfo } from '../../entry/node.ts'
import { checkCollectionName } from '../../query/document.ts'
import { internalsOf } from '../../store/internal/index.ts'
import type { Declaration } from '../dump-format.ts'
import { CliError } from '../errors.ts'
import { stopIfInterrupted } from '../interrupt.ts'
import { limitPageCache } from '../page-cache.ts'
import { Batch, type WriteOptions } from './batch.ts'
import type { ImportSource } from './source.ts'

export interface LoadOptions extends WriteOptions {
  signal: AbortSignal
  onProgress(documents: number): void
  onCommit(): void
}

export interface Loaded {
  documents: number
  /** How many of the documents took the place of one with the same id. */
  replaced: number
  collections: string[]
}

/** Holds most of two indexes of a million documents, and keeps any of the formats under 250 MB. */
const CACHE_MEGABYTES = 80
/** The search index needs memory of its own. */
const SEARCH_CACHE_MEGABYTES = 48

/** Carries out all the steps of a source in one transaction. */
export async function load(store: Store, source: ImportSource, options: LoadOptions): Promise<Loaded> {
  await limitPageCache(store, CACHE_MEGABYTES)
  const before = await store.info()
  const declared = new Map<string, Declaration>(before.collections.map((collection) => [collection.name, collection]))
  const collections = new Set<string>()
  let documents = 0
  let replaced = 0
  await store.transaction(async (tx) => {
    const internals = internalsOf(tx)
    let batch: Batch | undefined
    const flush = async () => {
      await batch?.flush()
      options.onProgress(documents)
      await stopIfInterrupted(options.signal)
    }
    for await (const step of source) {
      if (step.kind === 'document') {
        if (!batch) throw new Error('The source gave a document before naming a collection.')
        batch.add(step)
        documents++
        if (batch.isFull) await flush()
      } else if (step.kind === 'collection') {
        await flush()
        const declaration = merge(declared.get(step.name), step)
        if (declaration.search.length > 0) await limitPageCache(store, SEARCH_CACHE_MEGABYTES)
        await internals.write(() => internals.collection(checkCollectionName(step.name)).declare(declaration))
        declared.set(step.name, declaration)
        collections.add(step.name)
        batch = new Batch(tx.collection(step.name), options)
      } else if (step.kind === 'write') {
        await flush()
        await step.write(tx)
        documents += step.documents
      } else if (step.version !== before.version) {
        refuseMixedVersions(before, step.version)
        await internals.write(internals.setVersion(checkCount(step.version, 'version', 1, 1)))
      }
    }
    if (options.replace) {
      await batch?.flush()
      replaced = documents
      for (const name of collections) replaced -= (await tx.collection(name).count()) - countIn(before, name)
    }
    await flush()
    options.onCommit()
  })
  return { documents, replaced, collections: [...collections] }
}

function countIn({ collections }: StoreInfo, name: string): number {
  return collections.find((collection) => collection.name === name)?.count ?? 0
}

/** An import adds indexes and search fields. It drops none, and makes no unique index less strict. */
function merge(present: Declaration = { indexes: [], search: [] }, added: Declaration): Declaration {
  const indexes = new Map<string, Declaration['indexes'][number]>()
  for (const { fields, unique } of [...present.indexes, ...added.indexes]) {
    const key = JSON.stringify(fields)
    indexes.set(key, { fields, unique: unique || indexes.get(key)?.unique === true })
  }
  return { indexes: [...indexes.values()], search: [...new Set([...present.search, ...added.search])] }
}

/** The app's migrations would then skip some documents, or run twice on others. */
function refuseMixedVersions(store: StoreInfo, version: number): void {
  if (store.collections.every((collection) => collection.count === 0)) return
  const problem = `The dump is of version ${version} of the app's data, and the store is at version ${store.version}.`
  throw new CliError('badInput', `${problem} Import it into a new store.`)
}
