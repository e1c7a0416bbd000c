// What `haversack/localdb` exports on every platform, besides the manager.

export type {
  Criteria,
  Engine,
  FindItemsOptions,
  Flags,
  InstanceOptions,
  Item,
  IterateListener,
  IterateOptions,
  IterationId,
  LocalDB,
  NewItem,
  SortOption,
  Tables,
} from './types.ts'
