import { managerOn } from '../compat/localdb/manager.ts'
import type { Manager } from '../compat/localdb/types.ts'
import { webHost } from '../store/hosts/web.ts'

export type * from '../compat/localdb/public.ts'

export const LocalDBManager: Manager = managerOn(webHost)
