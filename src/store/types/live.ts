/** What one commit did to a collection. */
export interface CollectionChange {
  /** The ids of the documents that were inserted or changed. */
  written: string[]
  removed: string[]
  /** `false` when the lists may lack some, so that any document may have changed. */
  complete: boolean
}
