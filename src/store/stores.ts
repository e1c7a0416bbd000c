import type { Host, StoreLocation } from './host.ts'
import { Keys } from './keys.ts'
import { destroy, list, restore } from './manage.ts'
import { open } from './open.ts'
import type { Store, Stores } from './types/store.ts'

/** `openStore` alone, for a face that should not carry the rest in its bundle. */
export function openOn(host: Host, options: object): Promise<Store> {
  return open(host, options) as Promise<unknown> as Promise<Store>
}

export function destroyOn(host: Host, options: object): Promise<void> {
  return destroy(host, options)
}

/** Rejects as `openStore` would for a wrong password, without opening the store. */
export async function verifyPassword(location: StoreLocation, name: string, password: string): Promise<void> {
  const file = (await location.driver.inspect(name)) ?? { size: 0, plain: true }
  await new Keys(location, name).unlock(file, { password })
}

/** The public functions, for one platform. Arguments are checked at run time, and the types are laid over here. */
export function storesOn(host: Host): Stores {
  return {
    openStore: ((options: unknown) => open(host, options)) as unknown as Stores['openStore'],
    listStores: (options) => list(host, options),
    destroyStore: (options) => destroy(host, options),
    restoreStore: (options) => restore(host, options),
  }
}
