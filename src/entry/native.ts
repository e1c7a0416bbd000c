// `haversack` under the `react-native` export condition.

import { invalidArgument } from '../store/arguments.ts'
import { storesOn } from '../store/stores.ts'
import type { Stores } from '../store/types/store.ts'

export * from '../store/public.ts'

const stores = storesOn({
  defaultDriver() {
    throw invalidArgument(
      "On React Native, `driver` is required. Make one with opSqliteDriver or expoSqliteDriver from 'haversack/react-native'.",
    )
  },
})
export const openStore: Stores['openStore'] = stores.openStore
export const listStores: Stores['listStores'] = stores.listStores
export const destroyStore: Stores['destroyStore'] = stores.destroyStore
export const restoreStore: Stores['restoreStore'] = stores.restoreStore
