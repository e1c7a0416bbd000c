import { moveChannel } from '../../server/releases/channels.ts'
import { releaseFolder } from '../../server/releases/folder-storage.ts'
import { type Pruned, type PruneOptions, prune } from '../../server/releases/prune.ts'
import type { ReleaseStorage } from '../../server/releases/storage.ts'
import type { ReleaseReport } from '../../server/reports/counts.ts'
import type { ChannelName } from '../../updates/format/channel.ts'

/** Where the commands find releases: in a folder, or on a server. */
export interface ReleaseHost extends ReleaseStorage {
  /** Throws unless this process may write the app's releases. */
  requirePermission(app: string): Promise<void>
  /** Replaces a channel file that still holds `expected`. Gives whether it did. */
  moveChannel(move: Parameters<typeof moveChannel>[1]): Promise<boolean>
  prune(app: string, options: PruneOptions): Promise<Pruned>
  /** Only a server has them. */
  reports?(name: ChannelName): Promise<ReleaseReport[]>
}

export function folderHost(directory: string): ReleaseHost {
  const store = releaseFolder(directory)
  return {
    ...store,
    requirePermission: async () => {},
    moveChannel: (move) => moveChannel(store, move),
    prune: (app, options) => prune(store, app, options),
  }
}
