// `haversack` under the `react-native` export condition.

import { nativeHost } from '../store/hosts/native.ts'
import { storesOn } from '../store/stores.ts'
import type { Stores } from '../store/types/store.ts'

export * from '../store/public.ts'

const stores = storesOn(nativeHost('each call'))
export const openStore: Stores['openStore'] = stores.openStore
export const listStores: Stores['listStores'] = stores.listStores
export const destroyStore: Stores['destroyStore'] = stores.destroyStore
export const restoreStore: Stores['restoreStore'] = stores.restoreStore
