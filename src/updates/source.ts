import type { Bytes } from '../encoding.ts'
import type { Bundle } from './bundle.ts'
import type { Chunks, Codecs, Digest } from './bytes.ts'
import type { Http } from './http.ts'

/** What a source may know of the device. */
export interface SourceContext {
  readonly http: Http
  readonly codecs: Codecs
  readonly maxBytes: number
  readonly current: Bundle
  /** The complete bundles, newest first. */
  readonly held: readonly Bundle[]
  /** From 0 up to 100, and the same for the life of the installation. */
  readonly bucket: number
  has(key: string): Promise<boolean>
  read(key: string): Promise<Chunks | undefined>
  /** Notes a sequence number for good, and gives the highest one seen in that scope. */
  highestSequence(scope: string, sequence: number): Promise<number>
}

export interface WantedFile {
  readonly key: string
  readonly path: string
  readonly size?: number
  /** Without a hash, `fetch` must throw before it ends if the content is wrong. */
  readonly hash?: string
  readonly alwaysFetch?: boolean
  /** A way to make the file from what is at hand. These run one at a time, and `fetch` follows one that fails. */
  rebuild?(): AsyncIterable<Bytes>
  fetch(): Chunks
}

export interface Plan {
  readonly files: readonly WantedFile[]
  /** Kept under its key until the download is done, for a later attempt to `read`. */
  readonly note?: { readonly key: string; readonly content: Bytes }
  /** Called once every file is stored, with its digest by key. */
  describe(stored: ReadonlyMap<string, Digest>): Bundle
}

export interface Offer {
  readonly version: string
  readonly label?: string
  readonly compatible: boolean
  /** The number under which the release was last published. A higher one lifts its block. */
  readonly publication?: number
  plan(): Promise<Plan>
}

/** Where updates come from: the result of `releaseSource` or `meteorSource`. */
export interface UpdateSource {
  readonly kind: 'release' | 'meteor'
  /** @internal */
  readonly appId?: string
  /** @internal */
  readonly nativeVersion?: string
  /** @internal The options of `releaseSource` as JSON, from which a service worker can make the same source. */
  readonly options?: object
  /** @internal Where reports go. */
  readonly reportUrl?: string
  /** @internal Runs in each page of the Node host, once `haversackUpdater` exists. */
  readonly pageScript?: string
  /** @internal `undefined` when there is nothing for this device. */
  latest(context: SourceContext): Promise<Offer | undefined>
  /** @internal Reports each version that the server tells of, until the abort. */
  listen?(current: Bundle, announce: (version: string) => void, signal: AbortSignal): void
}
