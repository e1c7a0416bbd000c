import { type Bytes, collect } from '../../../encoding.ts'
import { type Bundle, type BundleFile, keyOf } from '../../bundle.ts'
import { fileName } from '../../bundle-store.ts'
import { capped, hashOf } from '../../bytes.ts'
import { damagedDownload } from '../../errors.ts'
import { layout, packedLimit } from '../../format/layout.ts'
import { webCodecs } from './codecs.ts'
import { type Scope, SOURCE } from './shared.ts'
import { fetchSiteFile, newHttp } from './site.ts'

/** Gives the worker the bytes of a file: from the cache, or else fetched, verified and cached. */
export class Contents {
  readonly #scope: Scope
  readonly #fetching = new Map<string, Promise<Blob | undefined>>()

  constructor(scope: Scope) {
    this.#scope = scope
  }

  async of(file: BundleFile, builtIn: Bundle): Promise<Blob | undefined> {
    const name = fileName(keyOf(file))
    const stored = await this.#scope.storage.blob(name).catch(() => undefined)
    if (stored?.size === file.size) return stored
    const fetching =
      this.#fetching.get(name) ?? this.#fetch(name, file, builtIn).finally(() => this.#fetching.delete(name))
    this.#fetching.set(name, fetching)
    return fetching
  }

  async #fetch(name: string, file: BundleFile, builtIn: Bundle): Promise<Blob | undefined> {
    const { storage, url } = this.#scope
    await storage.remove(name)
    const original = builtIn.files.find(({ hash }) => hash === file.hash)
    const fromSite = async () => (await fetchSiteFile(url, original ?? file, { retries: 0 })).bytes
    const fromChannel = () => this.#fromChannel(file)
    const bytes = await (original ? fromSite().catch(fromChannel) : fromChannel().catch(fromSite)).catch(
      () => undefined,
    )
    if (bytes) await storage.write(name, [bytes]).catch(() => {})
    return bytes && new Blob([bytes])
  }

  async #fromChannel({ hash, size }: BundleFile): Promise<Bytes> {
    const source = await this.#scope.read<{ url: string; appId: string }>(SOURCE)
    const mismatch = () => damagedDownload('The channel does not have the file.')
    if (!source) throw mismatch()
    const packed = newHttp({ retries: 0 }).stream(source.url + layout.file(source.appId, hash), packedLimit(size))
    const bytes = await collect(capped(webCodecs.inflate(packed), size, mismatch))
    if ((await hashOf(bytes)) === hash) return bytes
    throw mismatch()
  }
}
