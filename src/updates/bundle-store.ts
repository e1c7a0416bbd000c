import { type Bundle, type BundleFile, isHtml, keyOf } from './bundle.ts'
import { type Chunks, hashOf } from './bytes.ts'
import { updateStorageError } from './errors.ts'
import type { Host } from './host.ts'
import { readRecord, writeRecord } from './records.ts'

/** The download under way, or the last one that did not finish. */
export interface Draft {
  readonly version: string
  readonly keys: readonly string[]
}

export const DRAFT = 'draft'
export const fileName = (key: string): string => `file-${key}`
/** A version may be any text, so it is never a file name itself. */
export const versionName = async (version: string): Promise<string> => `bundle-${(await hashOf(version)).slice(0, 32)}`

/** The bundles of a device. A file is stored once, under its key, however many of them list it. */
export class BundleStore {
  readonly #host: Host

  constructor(host: Host) {
    this.#host = host
  }

  async bundle(version: string): Promise<Bundle | undefined> {
    const { builtIn, storage } = this.#host
    return version === builtIn.version ? builtIn : readRecord(storage, await versionName(version))
  }

  async bundles(versions: readonly (string | undefined)[]): Promise<Bundle[]> {
    const found = await Promise.all([...new Set(versions)].map((version) => version && this.bundle(version)))
    return found.filter((bundle) => typeof bundle === 'object')
  }

  /** Whether every file of the version is there to be served. */
  async isComplete(version: string): Promise<boolean> {
    const { builtIn, storage, folders } = this.#host
    const bundle = await this.bundle(version)
    if (!bundle) return false
    if (bundle === builtIn) return true
    if (folders) return folders.isComplete(bundle)
    const inBuiltIn = new Set(builtIn.files.map(keyOf))
    const own = bundle.files.filter((file) => !file.deferred && !inBuiltIn.has(keyOf(file)))
    if (storage.hasAll) return storage.hasAll(own.map((file) => fileName(keyOf(file))))
    return !(await Promise.all(own.map((file) => storage.has(fileName(keyOf(file)), file.size)))).includes(false)
  }

  /** Finds files by key, in the storage or in place in one of `bundles`. */
  filesOf(bundles: readonly Bundle[]) {
    const { storage, readInPlace } = this.#host
    const places = new Map<string, [Bundle, BundleFile][]>()
    for (const bundle of bundles) {
      for (const file of bundle.files)
        places.set(keyOf(file), [[bundle, file], ...(places.get(keyOf(file)) ?? []).slice(0, 3)])
    }
    return {
      known: (key: string): BundleFile | undefined => places.get(key)?.[0]?.[1],
      has: async (key: string) => places.has(key) || storage.has(fileName(key)),
      async read(key: string): Promise<Chunks | undefined> {
        let content = await storage.read(fileName(key))
        for (const [bundle, file] of places.get(key) ?? []) content ??= await readInPlace(bundle, file)
        return content
      },
    }
  }

  async store(key: string, content: Chunks): Promise<void> {
    await this.#host.storage.write(fileName(key), content).catch((error) => Promise.reject(updateStorageError(error)))
  }

  async add(bundle: Bundle): Promise<void> {
    await writeRecord(this.#host.storage, await versionName(bundle.version), bundle)
  }

  /** Removes all that neither these versions, the draft nor the host has a use for. Call it under the state lock. */
  async removeUnused(wanted: readonly (string | undefined)[]): Promise<void> {
    const { storage, folders, builtIn, inUse } = this.#host
    const [draft, used] = await Promise.all([readRecord<Draft>(storage, DRAFT), inUse()])
    const versions = [builtIn.version, ...wanted, draft?.version, ...(used.versions ?? [])].filter(
      (v) => v !== undefined,
    )
    const keep = new Set(await Promise.all(versions.map(versionName)))
    for (const key of [...(draft?.keys ?? []), ...(used.keys ?? [])]) keep.add(fileName(key))
    for (const bundle of await this.bundles(versions)) {
      // A folder holds its own copies. Only its pages differ from what was downloaded.
      const needed = folders ? bundle.files.filter(isHtml) : bundle === builtIn ? [] : bundle.files
      for (const file of needed) keep.add(fileName(keyOf(file)))
    }
    // Sorted, so that a bundle's record goes before its files.
    for (const name of (await storage.list()).sort()) {
      const ours = /^(?:file|bundle)-[0-9a-f]{32,}/.exec(name)?.[0]
      if (ours && !keep.has(ours)) await storage.remove(name)
    }
    await folders?.removeAllBut(versions)
  }
}

export type StoredFiles = ReturnType<BundleStore['filesOf']>
