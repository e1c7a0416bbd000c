// Each page talks only to a worker of its own. That worker either owns the file or passes requests to the one that does.

import type { CommitNote, Statement } from '../driver.ts'
import type { SerializedError } from './serialized-error.ts'

export type Backend = 'opfs' | 'indexeddb'

/** What the owner of the file is asked to do. */
export type Operation =
  | { readonly kind: 'query'; readonly statement: Statement }
  | { readonly kind: 'batch'; readonly statements: readonly Statement[] }
  | { readonly kind: 'commit'; readonly notes: readonly CommitNote[] }
  /** `copy` gives a Blob of what `compact` would leave. `snapshot` is how tabs of earlier releases ask for that. */
  | { readonly kind: 'compact' | 'copy'; readonly cleanup: readonly Statement[] }
  | { readonly kind: 'begin' | 'rollback' | 'hold' | 'release' | 'snapshot' | 'ping' }

/** `id` rises with each of a page's requests, and stays the same when one is sent again to a new owner. */
export type Request = Operation & {
  readonly id: number
  readonly inTransaction: boolean
  /** Set when the page entered the back-forward cache without an answer: the count of commits that it knew then. */
  readonly leftAt?: number
}

/** What a page's own worker does without any owner. */
export type FileCommand = { readonly kind: 'close' | 'destroy' } | { readonly kind: 'restore'; readonly content: Blob }

/** `commits` counts the commits to the file, so that a page can tell when it has missed some. */
export type FromOwner =
  | {
      readonly type: 'reply'
      readonly id: number
      readonly value?: unknown
      readonly failure?: SerializedError
      readonly commits?: number
    }
  | { readonly type: 'notes'; readonly notes: readonly CommitNote[]; readonly commits: number }
  | { readonly type: 'linked'; readonly link: string; readonly commits: number }

export type FromWorker =
  | FromOwner
  /** The worker holds this lock for as long as it lives. */
  | { readonly type: 'alive'; readonly lock: string; readonly url?: string }
  /** The worker has lost its connection to the browser's storage, and waits to be replaced. */
  | { readonly type: 'storage-lost'; readonly url: string }
  | { readonly type: 'unlinked'; readonly failure?: SerializedError }

export interface WorkerSetup {
  readonly name: string
  readonly client: string
  readonly wasmUrl: string
  /** Only for a store that is new. */
  readonly backend: Backend | undefined
}

export type ToWorker =
  | ({ readonly type: 'start' } & WorkerSetup)
  /** Follows `start`. Without a module, the worker fetches its own. */
  | { readonly type: 'wasm'; readonly module?: WebAssembly.Module | undefined }
  | { readonly type: 'warm-up' }
  | { readonly type: 'link'; readonly key: Uint8Array | undefined; readonly create: boolean }
  | { readonly type: 'visibility'; readonly hidden: boolean }
  /** A request for a link that has ended is dropped, and the page sends it again. */
  | { readonly type: 'request'; readonly link: string; readonly request: Request }
  /** The message keeps its released name, as a page may start a cached worker of another version. */
  | { readonly type: 'chore'; readonly id: number; readonly chore: FileCommand }
