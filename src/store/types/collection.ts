import type { Subscribable } from '../../observable.ts'
import type {
  AnyDocument,
  FieldPath,
  Filter,
  ItemOf,
  NewDocument,
  Projected,
  Sort,
  Stored,
  Update,
  ValueAt,
} from './document.ts'
import type { CollectionChange } from './live.ts'

export interface WriteOptions {
  /** `false` keeps the write out of the change log, as for data that came from the server. */
  track?: boolean
}

export interface FindOptions<T = AnyDocument, P extends string = never> {
  /** Ties, and results without a sort, go by `_id` upwards. */
  sort?: Sort<T>
  limit?: number
  offset?: number
  /** The paths to keep, besides `_id`. */
  fields?: readonly P[]
}

export interface PageOptions<T = AnyDocument, P extends string = never> extends Omit<FindOptions<T, P>, 'offset'> {
  /** The `next` of the page before. */
  after?: string | null | undefined
}

export interface Page<D> {
  docs: D[]
  /** `undefined` on the last page. */
  next: string | undefined
}

export interface SearchOptions<T = AnyDocument, P extends string = never>
  extends Pick<FindOptions<T, P>, 'limit' | 'fields'> {
  filter?: Filter<T>
}

export interface Explanation {
  /** The indexes used, each as its paths joined by commas. */
  indexes: string[]
  /** Whether the documents are read one by one, for want of an index. */
  scan: boolean
  sort: 'index' | 'memory'
  /** SQLite's own account, for people. */
  steps: string[]
}

/** A local change that has not been acknowledged. */
export interface Change<D = Stored<AnyDocument>> {
  collection: string
  id: string
  /** Rises with each change to the document since it was last listed. */
  revision: number
  /** It is `insert` until an insert of this document has been acknowledged. */
  operation: 'insert' | 'update' | 'remove'
  /** The document as it is now, or as it was when removed. */
  doc: D
}

/** Documents of type `T`. `Input` is what its schema accepts, where that differs. */
export interface Collection<T = AnyDocument, in Input = T> {
  readonly name: string

  /** Stores a new document and gives it back. It gets a UUIDv7 when it has no `_id`; one that exists is refused. */
  insert(document: NewDocument<Input>, options?: WriteOptions): Promise<Stored<T>>
  /** All of the documents or none. */
  insertMany(documents: readonly NewDocument<Input>[], options?: WriteOptions): Promise<Stored<T>[]>
  /** Inserts a document, or replaces the one with its `_id`. */
  put(document: NewDocument<Input>, options?: WriteOptions): Promise<Stored<T>>
  /** All of the documents or none. */
  putMany(documents: readonly NewDocument<Input>[], options?: WriteOptions): Promise<Stored<T>[]>
  /** Gives the new document, or `undefined` when there is none with that id. */
  update(id: string, update: Update<T>, options?: WriteOptions): Promise<Stored<T> | undefined>
  /** All of the matching documents or none. Gives their number. */
  updateMany(filter: Filter<T>, update: Update<T>, options?: WriteOptions): Promise<number>
  /** Gives whether there was such a document. */
  remove(id: string, options?: WriteOptions): Promise<boolean>
  /** All of the matching documents or none. Gives their number. */
  removeMany(filter: Filter<T>, options?: WriteOptions): Promise<number>

  get(id: string): Promise<Stored<T> | undefined>
  find<P extends FieldPath<T> = never>(
    filter?: Filter<T>,
    options?: FindOptions<T, P>,
  ): Promise<Projected<T, NoInfer<P>>[]>
  findOne<P extends FieldPath<T> = never>(
    filter?: Filter<T>,
    options?: Omit<FindOptions<T, P>, 'limit'>,
  ): Promise<Projected<T, NoInfer<P>> | undefined>
  /** One page, of 50 documents unless `limit` says otherwise. Writes between pages do not shift them. */
  page<P extends FieldPath<T> = never>(
    filter?: Filter<T>,
    options?: PageOptions<T, P>,
  ): Promise<Page<Projected<T, NoInfer<P>>>>
  /** The matches one by one, in constant memory. It holds no lock between them, so the loop may write. */
  iterate<P extends FieldPath<T> = never>(
    filter?: Filter<T>,
    options?: FindOptions<T, P>,
  ): AsyncGenerator<Projected<T, NoInfer<P>>, void, undefined>
  count(filter?: Filter<T>): Promise<number>
  /** The different values at a path, in sort order. Arrays count by their elements. */
  distinct<P extends FieldPath<T>>(
    path: P,
    filter?: Filter<T>,
  ): Promise<Exclude<ItemOf<ValueAt<Stored<T>, P>>, undefined>[]>
  /** The documents in which each word of the text starts a word of a search field, best first. */
  search<P extends FieldPath<T> = never>(
    text: string,
    options?: SearchOptions<T, P>,
  ): Promise<Projected<T, NoInfer<P>>[]>
  /** How `find` would run. */
  explain(filter?: Filter<T>, options?: FindOptions<T, FieldPath<T>>): Promise<Explanation>

  /** The result of `find` now, and again after each commit that changes it, from any tab. */
  watch<P extends FieldPath<T> = never>(
    filter?: Filter<T>,
    options?: FindOptions<T, P>,
  ): Subscribable<Projected<T, NoInfer<P>>[]>
  /** The ids that each commit writes or removes, from any tab. */
  changes(): Subscribable<CollectionChange>

  /** The local changes, one for each document, oldest first. */
  pending(options?: { limit?: number }): Promise<Change<Stored<T>>[]>
  /** Clears these changes and gives their number. A document that has changed again since stays pending. */
  acknowledge(changes: readonly Omit<Change, 'doc'>[]): Promise<number>
}
