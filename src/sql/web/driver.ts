import { checkOptions } from '../../arguments.ts'
import { HaversackError } from '../../errors.ts'
import type { Driver, FileInfo, StoreFile } from '../driver.ts'
import { storeNameOf } from '../file-name.ts'
import { HEADER_LENGTH, isPlainHeader } from '../header.ts'
import type { AssetUrls } from './assets.ts'
import type { Backend } from './protocol.ts'
import { entryOf, MAIN_FILE, opfsFile, opfsRoot, opfsUnavailable, transact, WAL_FILE } from './registry.ts'
import { WebStoreFile } from './store-file.ts'
import { WorkerScript } from './worker-script.ts'

export interface WebDriverOptions extends AssetUrls {
  /** Where a new store goes. The default is OPFS where the browser has it. A store that exists stays where it is. */
  backend?: Backend
}

/** Keeps stores in the browser, shared by all tabs. It is the default there; call it only to pass options. */
export function webDriver(options: WebDriverOptions = {}): Driver {
  checkOptions(options, 'webDriver', ['backend', 'workerUrl', 'wasmUrl'])
  if (![undefined, 'opfs', 'indexeddb'].includes(options.backend)) {
    throw new HaversackError('INVALID_ARGUMENT', "`backend` must be 'opfs' or 'indexeddb'.")
  }
  return {
    keyStore: {
      get: (name) => transact('readonly', ({ keys }) => keys.get(name)),
      set: async (name, record) => void (await transact('readwrite', ({ keys }) => keys.put(record, name))),
      delete: (name) => transact('readwrite', ({ keys }) => keys.delete(name)),
    },

    async list() {
      const names = new Set((await transact('readonly', ({ stores }) => stores.getAllKeys())) as string[])
      for await (const folder of (await opfsRoot())?.keys() ?? []) names.add(storeNameOf(folder) ?? '')
      for (const name of names) if (!name || !(await inspect(name).catch(() => true))) names.delete(name)
      return [...names]
    },

    inspect,
    acquire: (name) => acquire(name, options),
  }
}

async function inspect(name: string): Promise<FileInfo | undefined> {
  // OPFS is looked at also without an entry: the app may have cleared IndexedDB.
  const onOpfs = opfsRoot().then(
    (root) => root && Promise.all([opfsFile(root, name, MAIN_FILE), opfsFile(root, name, WAL_FILE)]),
  )
  onOpfs.catch(() => {})
  const entry = await entryOf(name)
  if (entry?.incomplete) return undefined
  if (entry?.backend === 'indexeddb') return entry.size ? { size: entry.size, plain: entry.plain } : undefined
  const files = await onOpfs
  if (entry && !files) throw opfsUnavailable(name)
  const [file, wal] = files ?? []
  if (!file?.size) return undefined
  return {
    size: file.size + (wal?.size ?? 0),
    plain: entry?.plain ?? isPlainHeader(new Uint8Array(await file.slice(0, HEADER_LENGTH).arrayBuffer())),
  }
}

async function acquire(name: string, options: WebDriverOptions): Promise<StoreFile> {
  if (!globalThis.navigator?.locks || typeof Worker === 'undefined' || typeof BroadcastChannel === 'undefined') {
    throw new HaversackError(
      'UNSUPPORTED',
      'Stores need Web Locks, workers and BroadcastChannel, on a page served over HTTPS or from localhost.',
    )
  }
  return new WebStoreFile(name, WorkerScript.at(options), options.backend)
}
