import { HaversackError } from '../../errors.ts'
import type { Host } from '../../store/host.ts'
import { openOn } from '../../store/stores.ts'
import { type Backend, copying, plainBackend } from './backend.ts'
import { checkNew, conflict, type InstanceConfig, parseConfig } from './config.ts'
import { Instance } from './instance.ts'
import { LazyBackend } from './lazy-backend.ts'
import { StoreBackend } from './store/backend.ts'
import type { Engine, LocalDB, Manager } from './types.ts'

/** Present where a path is one of the file system. */
export interface FileSystem {
  /** One spelling for all that name the same place. */
  resolve(path: string): string
  locateStore(path: string): { directory: string; name: string }
  filesEngine(folder: string): Engine
}

interface Entry {
  readonly config: InstanceConfig
  readonly backend: LazyBackend
  readonly instance: LocalDB
}

/** A store's name holds no slashes. */
const nameFor = (path: string) => path.replace(/[%/\\]/g, encodeURIComponent)

export function managerOn(host: Host, fileSystem?: FileSystem): Manager {
  const entries = new Map<string, Entry>()

  function opener(place: string, config: InstanceConfig): () => Promise<Backend> {
    const { path, storageType = 'sqlite', password, driver, keyStore } = config
    if (typeof storageType === 'object') return async () => plainBackend(copying(storageType))
    if (storageType === 'files') {
      if (fileSystem) return async () => plainBackend(fileSystem.filesEngine(place))
      throw new HaversackError('UNSUPPORTED', "The storageType 'files' works only on Node.")
    }
    const location = fileSystem && !driver ? fileSystem.locateStore(place) : { name: nameFor(path) }
    const options = { ...location, password: password || undefined, driver, keyStore }
    return async () => new StoreBackend(await openOn(host, options))
  }

  return {
    getInstance(options) {
      const config = parseConfig(options)
      const place = fileSystem?.resolve(config.path) ?? config.path
      const entry = entries.get(place)
      if (entry && !entry.backend.closed) {
        const error = conflict(entry.config, config)
        if (!error) return entry.instance
        // One that could not open, as with a mistyped password, makes way.
        if (!entry.backend.failed) throw error
      }
      checkNew(config)
      const backend: LazyBackend = new LazyBackend(opener(place, config), entry?.backend, () => {
        if (entries.get(place)?.backend === backend) entries.delete(place)
      })
      const instance = new Instance(backend) as unknown as LocalDB
      entries.set(place, { config, backend, instance })
      return instance
    },
  }
}
