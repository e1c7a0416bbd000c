// What the pages and the service worker of one scope agree on. Either may be stopped at any time, so all of it is stored.
import { type Bundle, CONTROL_FOLDER, keyOf } from '../../bundle.ts'
import type { Host } from '../../host.ts'
import { Lifecycle } from '../../lifecycle.ts'
import { overwriteRecord, readRecord } from '../../records.ts'
import { decodedPath } from '../../serving/routes.ts'
import { cachingOf } from '../../site-list.ts'
import type { UpdaterOptions } from '../../types.ts'
import { webCodecs } from './codecs.ts'
import type { HeaderSet } from './headers.ts'
import { briefLock } from './lock.ts'
import type { WebBundle } from './site.ts'
import { type CacheFolder, cacheFolder } from './storage.ts'

export const BUILT_IN = 'built-in'
/** A copy of the site that is not yet the built-in app, since it is unfinished or its worker is waiting. */
export const NEXT_BUILT_IN = 'next-built-in'
export const PINS = 'pins'
export const PREFERENCES = 'preferences'
/** The options of `releaseSource` in the last page that confirmed. */
export const SOURCE = 'source'

export type Preferences = Pick<UpdaterOptions, 'startupTimeout' | 'autoActivate' | 'maxBytes'>

/** What a page tells the worker. 'foreign' is for a page from the network that is not the version it was taken for. */
export type PageEvent = 'confirmed' | 'failed' | 'paused' | 'resumed' | 'foreign'

/** The worker's answer to a page that asks for its version. An earlier Haversack gives only that. */
export interface VersionAnswer {
  readonly version?: string
  /** Set if the worker did not serve the page, and has only supposed its version. */
  readonly assumed?: true
  readonly protocol?: number
}

/** A page and its worker may come from different releases. Each side says this much, and the first Haversack nothing. */
export const PROTOCOL = 2

/** What only a worker of this protocol can do for the updater. */
export interface WorkerServices {
  /** Whether it fetches a file that a download has left out. */
  fetchesLater(): boolean
  pageHeaders(): Promise<HeaderSet | undefined>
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

  /** The path of an address within the app, from its slash on. */
  pathOf(url: string): string | undefined {
    if (!url.startsWith(this.url)) return undefined
    return decodedPath(new URL(url).pathname.slice(new URL(this.url).pathname.length - 1))
  }

  /** Carries events from any page, and from the worker, to the other pages. */
  openChannel(): BroadcastChannel {
    return new BroadcastChannel(`haversack-updates ${this.url}`)
  }

  lock<T>(name: string, work: () => Promise<T>): Promise<T> {
    const own = `haversack-updates ${name} ${this.url}`
    return name === 'state' ? briefLock(own, work) : (navigator.locks.request(own, work) as Promise<T>)
  }

  read<T>(name: string): Promise<T | undefined> {
    return readRecord<T>(this.storage, name).catch(() => undefined)
  }

  /** These records describe the running site, which could not start offline if a newer one stood in their way. */
  write(name: string, value: object): Promise<void> {
    return overwriteRecord(this.storage, name, value)
  }

  async lifecycle(worker: WorkerServices): Promise<Lifecycle | undefined> {
    const builtIn = await this.read<WebBundle>(BUILT_IN)
    if (!builtIn) return undefined
    let caching = builtIn.rules && cachingOf(builtIn.rules)
    const host: Host & { builtIn: WebBundle } = {
      builtIn,
      triesBuiltIn: true,
      refresh: async () => {
        host.builtIn = (await this.read<WebBundle>(BUILT_IN)) ?? host.builtIn
        caching = host.builtIn.rules && cachingOf(host.builtIn.rules)
      },
      defers: (path) => worker.fetchesLater() && caching !== undefined && caching(path) !== 'ahead',
      // A policy that lists the hashes of inline scripts changes with the release.
      async complete(bundle): Promise<WebBundle> {
        const { headers } = host.builtIn
        const page = headers && (await worker.pageHeaders())
        return page ? { ...bundle, headers: { ...headers, page } } : bundle
      },
      storage: this.storage,
      codecs: webCodecs,
      lock: (name, work) => this.lock(name, work),
      readInPlace: async () => undefined,
      inUse: async () => {
        const copies = await Promise.all([BUILT_IN, NEXT_BUILT_IN].map((name) => this.read<Bundle>(name)))
        const versions = (await this.read<{ version: string }[]>(PINS))?.map(({ version }) => version)
        return { versions, keys: copies.flatMap((copy) => copy?.files.map(keyOf) ?? []) }
      },
    }
    return new Lifecycle(host)
  }
}
