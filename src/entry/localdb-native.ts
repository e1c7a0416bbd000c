// `haversack/localdb` under the `react-native` export condition.

import { managerOn } from '../compat/localdb/manager.ts'
import type { Manager } from '../compat/localdb/types.ts'
import { nativeHost } from '../store/hosts/native.ts'

export type * from '../compat/localdb/public.ts'

export const LocalDBManager: Manager = managerOn(nativeHost('getInstance'))
