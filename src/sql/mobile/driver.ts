import { collect } from '../../encoding.ts'
import { HaversackError, quoted } from '../../errors.ts'
import { createMutex } from '../../mutex.ts'
import type { Driver, StoreFile } from '../driver.ts'
import { PluginConnection } from './connection.ts'
import { type FileAccess, readForBackup } from './files.ts'
import { type Advice, Folder } from './folder.ts'
import { lockStore } from './locks.ts'
import type { Plugin } from './plugin.ts'
import { Registry } from './registry.ts'
import { repairIds } from './repair-ids.ts'

export interface PluginDriverConfig {
  /** What `info` calls the storage. */
  readonly backend: string
  readonly advice: Advice
  /** Called on first use. */
  load(): Plugin | Promise<Plugin>
  readonly files?: FileAccess | undefined
  readonly crypto?: Crypto | undefined
}

/** The stores that are open, by path. Drivers are many, since an app may make one for each call. */
const openStores = new Map<string, { connection: PluginConnection; plain: boolean }>()

/** A driver over any SQLite plugin. A store is open in one place at a time. */
export function pluginDriver(config: PluginDriverConfig): Driver {
  let loading: Promise<Folder> | undefined
  const load = async () => Folder.of(await config.load(), config.advice)
  const getFolder = () => {
    loading ??= load().catch((error) => {
      loading = undefined
      throw error
    })
    return loading
  }
  const registry = new Registry(getFolder)

  return {
    keyStore: registry.keyStore,
    crypto: config.crypto,
    list: () => registry.names(),

    async inspect(name) {
      const folder = await getFolder()
      const open = openStores.get(folder.pathOf(name))
      if (open) return { size: await open.connection.size(), plain: open.plain }
      const file = await folder.inspect(name)
      if (file || !(await registry.names()).includes(name)) return file
      // A key store that outlives the app cannot tell this from a new installation, and would lose the file's key.
      throw new HaversackError(
        'STORE_FILE_MISSING',
        `The file of the store ${quoted(name)} is missing or empty. Put it back, or call destroyStore to start again.`,
      )
    },

    acquire: async (name) => storeFile(name, await getFolder(), registry, config),
  }
}

async function storeFile(
  name: string,
  folder: Folder,
  registry: Registry,
  { backend, files }: PluginDriverConfig,
): Promise<StoreFile> {
  const path = folder.pathOf(name)
  const unlock = await lockStore(folder.plugin, path, name)
  return {
    exclusive: createMutex(),

    async connect(key) {
      const database = await folder.open(name, key)
      const connection = new PluginConnection(database, backend, files && (() => readForBackup(files, path)))
      try {
        if (!(await registry.isRepaired(name))) await registry.add(name, await repairIds(connection))
      } catch (error) {
        await connection.close().catch(() => {})
        throw error
      }
      openStores.set(path, { connection, plain: key === undefined })
      return connection
    },

    async destroy() {
      await registry.delete(name)
      await folder.remove(name)
    },

    restore:
      files &&
      (async (chunks) => {
        const partial = folder.pathOf(name, 'partial')
        await folder.remove(name)
        await files.write(partial, await collect(chunks))
        await files.rename(partial, path)
        await registry.add(name, false)
      }),

    async release() {
      openStores.delete(path)
      unlock()
    },
  }
}
