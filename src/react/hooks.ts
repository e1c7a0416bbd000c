import { useMemo, useSyncExternalStore } from 'react'
import type { Subscribable } from '../observable.ts'
import { tagOf } from '../query/json.ts'
import type { Collection, FieldPath, Filter, FindOptions, Stored } from '../store/public.ts'
import type { Projected } from '../store/types/document.ts'

export interface QueryState<D> {
  /** Empty while loading, and after an error. */
  docs: D[]
  /** `true` until the first result for the present arguments. */
  loading: boolean
  error: Error | undefined
}

export interface DocumentState<D> {
  /** `undefined` while loading, and when there is no such document. */
  doc: D | undefined
  loading: boolean
  error: Error | undefined
}

/** Text that is the same for arguments that mean the same, so that they can be written inline. */
function keyOf(value: unknown): string {
  try {
    return JSON.stringify(value, (_, member) => {
      const type = tagOf(member)
      return type === 'Object' || type === 'Array' ? member : `${type} ${String(member)}`
    })
  } catch {
    // The store refuses a cycle with a better message.
    return 'cycle'
  }
}

/** Nothing runs until React subscribes, so a render that is thrown away leaves nothing behind. */
function liveState<D>(watch: () => Subscribable<D[]> | undefined) {
  const loading: QueryState<D> = { docs: [], loading: true, error: undefined }
  let state = loading
  return {
    getOnServer: () => loading,
    get: () => state,
    subscribe(changed: () => void): () => void {
      const settle = (docs: D[], error?: unknown) => {
        state = { docs, loading: false, error: error as Error | undefined }
        changed()
      }
      try {
        return watch()?.subscribe({ next: settle, error: (error) => settle([], error) }) ?? (() => {})
      } catch (error) {
        settle([], error)
        return () => {}
      }
    },
  }
}

/** The result of `collection.find(filter, options)`, kept up to date. Without a collection it stays loading. */
export function useQuery<T, Input, P extends FieldPath<T> = never>(
  collection: Collection<T, Input> | null | undefined,
  filter?: NoInfer<Filter<T>>,
  options?: FindOptions<NoInfer<T>, P>,
): QueryState<Projected<T, NoInfer<P>>> {
  const key = keyOf([filter, options])
  // The key stands for the filter and the options.
  const live = useMemo(() => liveState(() => collection?.watch(filter, options)), [collection, key])
  return useSyncExternalStore(live.subscribe, live.get, live.getOnServer)
}

/** One document, kept up to date. Without an id there is none. */
export function useDocument<T, Input>(
  collection: Collection<T, Input> | null | undefined,
  id: string | null | undefined,
): DocumentState<Stored<T>> {
  const hasId = id !== null && id !== undefined
  const { docs, loading, error } = useQuery(hasId ? collection : undefined, { _id: { $eq: id } } as Filter<T>)
  return useMemo(() => ({ doc: docs[0], loading: loading && hasId, error }), [docs, loading, hasId, error])
}
