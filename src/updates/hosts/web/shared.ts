// What the pages and the service worker of one scope agree on. Either may be stopped at any time, so all of it is stored.
import { type Bundle, CONTROL_FOLDER, keyOf } from '../../bundle.ts'
import type { Host } from '../../host.ts'
import { Lifecycle } from '../../lifecycle.ts'
import { overwriteRecord, readRecord } from '../../records.ts'
import { fileName } from '../../shelf.ts'
import type { UpdaterOptions } from '../../types.ts'
import { webCodecs } from './codecs.ts'
import { fetchBuiltIn, fetchBuiltInFile } from './site.ts'
import { type CacheFolder, cacheFolder } from './storage.ts'

export const BUILT_IN = 'built-in'
/** The built-in app of a worker that is installed, but not yet active. */
export const NEXT_BUILT_IN = 'next-built-in'
export const PINS = 'pins'
export const PREFERENCES = 'preferences'

const PARALLEL = 6

export type Preferences = Pick<UpdaterOptions, 'startupTimeout' | 'autoActivate'>

/** Ties a page or worker to the version that it loaded. */
export interface Pin {
  readonly client: string
  readonly version: string
  /** Set for a frame or a worker. */
  readonly inner?: true
  /** When it was asked for, until it is known to have loaded. */
  loadingSince?: number
}

export class Scope {
  readonly url: string
  readonly storage: CacheFolder

  constructor(url: string) {
    this.url = url
    this.storage = cacheFolder(url)
  }

  controlUrl(name: string): string {
    return `${this.url}${CONTROL_FOLDER}/${name}`
  }

  /** Carries events from any page, and from the worker, to the other pages. */
  openChannel(): BroadcastChannel {
    return new BroadcastChannel(`haversack-updates ${this.url}`)
  }

  lock<T>(name: string, work: () => Promise<T>): Promise<T> {
    return navigator.locks.request(`haversack-updates ${name} ${this.url}`, work) as Promise<T>
  }

  read<T>(name: string): Promise<T | undefined> {
    return readRecord<T>(this.storage, name).catch(() => undefined)
  }

  /** These records describe the running site, which could not start offline if a newer one stood in their way. */
  write(name: string, value: object): Promise<void> {
    return overwriteRecord(this.storage, name, value)
  }

  /** Copies the site, as the server has it now, into the cache. */
  async copySite(): Promise<void> {
    const bundle = await fetchBuiltIn(this.url)
    await this.lock('state', () => this.write(NEXT_BUILT_IN, bundle))
    const queue = [...bundle.files]
    const work = async () => {
      for (let file = queue.pop(); file; file = queue.pop()) {
        const name = fileName(file.hash)
        if (!(await this.storage.has(name))) await this.storage.write(name, [await fetchBuiltInFile(this.url, file)])
      }
    }
    try {
      await Promise.all(Array.from({ length: PARALLEL }, work))
    } catch (error) {
      queue.length = 0
      await this.storage.remove(NEXT_BUILT_IN)
      throw error
    }
  }

  async adoptCopy(): Promise<void> {
    await this.lock('state', async () => {
      const next = await this.read<Bundle>(NEXT_BUILT_IN)
      if (next) await this.write(BUILT_IN, next)
      await this.storage.remove(NEXT_BUILT_IN)
    })
  }

  async lifecycle(): Promise<Lifecycle | undefined> {
    const builtIn = await this.read<Bundle>(BUILT_IN)
    if (!builtIn) return undefined
    const host: Host & { builtIn: Bundle } = {
      builtIn,
      refresh: async () => {
        host.builtIn = (await this.read<Bundle>(BUILT_IN)) ?? host.builtIn
      },
      storage: this.storage,
      codecs: webCodecs,
      lock: (name, work) => this.lock(name, work),
      readInPlace: async () => undefined,
      inUse: async () => {
        const copies = await Promise.all([BUILT_IN, NEXT_BUILT_IN].map((name) => this.read<Bundle>(name)))
        const versions = (await this.read<Pin[]>(PINS))?.map(({ version }) => version)
        return { versions, keys: copies.flatMap((copy) => copy?.files.map(keyOf) ?? []) }
      },
    }
    return new Lifecycle(host)
  }
}
