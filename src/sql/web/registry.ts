// One IndexedDB database says where each store is kept, and holds the key records and the stores that are not on OPFS.

import { HaversackError, quoted } from '../../errors.ts'
import { fileNameOf } from '../file-name.ts'
import type { Backend } from './protocol.ts'

export interface Entry {
  readonly backend: Backend
  readonly plain: boolean
  /** Kept for IndexedDB only. */
  readonly size?: number
  /** Set while the file is being restored or removed. It then counts as missing. */
  readonly incomplete?: boolean
}

const TABLES = ['stores', 'keys', 'pages'] as const
type Tables = Record<(typeof TABLES)[number], IDBObjectStore>

let opened: Promise<IDBDatabase> | undefined

function openRegistry(): Promise<IDBDatabase> {
  opened ??= new Promise<IDBDatabase>((resolve, reject) => {
    const request = indexedDB.open('haversack', 1)
    request.onupgradeneeded = () => {
      for (const table of TABLES) request.result.createObjectStore(table)
    }
    request.onerror = () => reject(request.error)
    request.onsuccess = () => {
      const database = request.result
      database.onclose = database.onversionchange = () => {
        database.close()
        opened = undefined
      }
      resolve(database)
    }
  }).catch((cause) => {
    opened = undefined
    if (cause?.name === 'QuotaExceededError') throw cause
    throw cause?.name === 'VersionError'
      ? new HaversackError('NEWER_FORMAT', 'A newer Haversack has written the storage of this site. Upgrade Haversack.')
      : new HaversackError('UNSUPPORTED', 'This browser gives the page no storage. Allow site data.', { cause })
  })
  return opened
}

/** Gives the result of the request that `work` returns, once the transaction is on disk. */
export async function transact<T>(mode: IDBTransactionMode, work: (tables: Tables) => IDBRequest<T>): Promise<T> {
  const transaction = (await openRegistry()).transaction([...TABLES], mode, { durability: 'strict' })
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result)
    transaction.onabort = () => reject(transaction.error)
    let request: IDBRequest<T>
    try {
      request = work(Object.fromEntries(TABLES.map((table) => [table, transaction.objectStore(table)])) as Tables)
    } catch (error) {
      reject(error)
      transaction.abort()
    }
  })
}

export function entryOf(name: string): Promise<Entry | undefined> {
  return transact('readonly', ({ stores }) => stores.get(name))
}

export const MAIN_FILE = 'store.db'
export const WAL_FILE = 'store.db-wal'

/** For `.catch`: turns "no such file" into `undefined`. */
export function ifMissing(error: DOMException): undefined {
  if (error.name !== 'NotFoundError') throw error
}

/** The OPFS folder of all stores. `undefined` where there is no OPFS. */
export async function opfsRoot(): Promise<FileSystemDirectoryHandle | undefined> {
  const root = await navigator.storage?.getDirectory?.().catch(() => undefined)
  return root?.getDirectoryHandle('haversack', { create: true })
}

export function opfsUnavailable(name: string): HaversackError {
  return new HaversackError(
    'UNSUPPORTED',
    `The store ${quoted(name)} is kept in the origin private file system, which this browser does not offer now. Open it where it was made.`,
  )
}

export async function opfsFile(root: FileSystemDirectoryHandle, name: string, file: string): Promise<File | undefined> {
  try {
    const folder = await root.getDirectoryHandle(fileNameOf(name))
    return await (await folder.getFileHandle(file)).getFile()
  } catch (error) {
    return ifMissing(error as DOMException)
  }
}
