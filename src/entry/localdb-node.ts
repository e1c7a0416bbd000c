import { nodeFileSystem } from '../compat/localdb/hosts/node.ts'
import { managerOn } from '../compat/localdb/manager.ts'
import type { Manager } from '../compat/localdb/types.ts'
import { nodeHost } from '../store/hosts/node.ts'

export type * from '../compat/localdb/public.ts'

export const LocalDBManager: Manager = managerOn(nodeHost, nodeFileSystem)
