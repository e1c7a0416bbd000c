import type { AnyDocument, Stored } from './document.ts'

/** What a store needs of an updater. Every updater of Haversack is one. */
export interface StoreUpdater {
  status(): Promise<{ version: string; running: string; lastGood: string; confirmed: readonly string[] }>
  on(event: 'confirm' | 'rollback', listener: () => void): () => void
}

/** A document that was written during a trial which then failed. */
export interface Salvaged {
  /** Names the entry, for `dismiss`. */
  key: number
  collection: string
  id: string
  /** The document as the trial left it; `null` if it was removed. */
  doc: Stored<AnyDocument> | null
  /** The document as the migration had left it; `null` if there was none. */
  before: Stored<AnyDocument> | null
  /** The version of the data that both have. */
  version: number
  /** The version of the release that failed. */
  release: string
}
