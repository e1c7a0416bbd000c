import type { Host } from './host.ts'
import { destroy, list, restore } from './manage.ts'
import { open } from './open.ts'
import type { Stores } from './types/store.ts'

/** The public functions, for one platform. Arguments are checked at run time, and the types are laid over here. */
export function storesOn(host: Host): Stores {
  return {
    openStore: ((options: unknown) => open(host, options)) as unknown as Stores['openStore'],
    listStores: (options) => list(host, options),
    destroyStore: (options) => destroy(host, options),
    restoreStore: (options) => restore(host, options),
  }
}
