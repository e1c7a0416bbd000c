// One IndexedDB database says where each store is kept, and holds the key records and the stores that are not on OPFS.

import { HaversackError, quoted } from '../../errors.ts'
import { fileNameOf } from '../file-name.ts'
import type { Backend } from './protocol.ts'
import { renewRealm, storageRealm } from './realm.ts'
import { doubtLocks } from './stale-locks.ts'

export interface Entry {
  readonly backend: Backend
  readonly plain: boolean
  /** Tells a store from an earlier one of its name. Old stores have none. */
  readonly id?: string
  /** Kept for IndexedDB only. */
  readonly size?: number
  /** Set while the file is being restored or removed. It then counts as missing. */
  readonly incomplete?: boolean
}

const TABLES = ['stores', 'keys', 'pages'] as const
type Tables = Record<(typeof TABLES)[number], IDBObjectStore>

let opened: { readonly realm: unknown; readonly database: Promise<IDBDatabase> } | undefined
let onLost: (() => void) | undefined

/**
 * For a worker, which cannot connect anew, and whose view of a store may be stale by then. After a loss its calls never
 * settle: a write that seemed to fail may be on disk, and only the next worker can tell.
 */
export function giveUpWhenStorageIsLost(listener: () => void): void {
  onLost = listener
}

/** How WebKit reports the death of its storage process. */
const isLoss = (error: unknown) => (error as Error | null)?.name === 'UnknownError'

const never = new Promise<never>(() => {})

function forget(): void {
  doubtLocks()
  opened = onLost && { realm: globalThis, database: never }
  onLost?.()
}

function connect(): Promise<IDBDatabase> {
  const realm = storageRealm()
  if (opened?.realm === realm) return opened.database
  const database = new Promise<IDBDatabase>((resolve, reject) => {
    const request = realm.indexedDB.open('haversack', 1)
    request.onupgradeneeded = () => {
      for (const table of TABLES) request.result.createObjectStore(table)
    }
    request.onerror = () => reject(request.error)
    request.onsuccess = () => {
      request.result.onclose = request.result.onversionchange = () => {
        request.result.close()
        if (opened?.database === database) forget()
      }
      resolve(request.result)
    }
  })
  opened = { realm, database }
  database.catch((error) => {
    if (opened?.database !== database) return
    opened = undefined
    if (isLoss(error)) renewRealm()
  })
  return database
}

function openFailure(cause: Error | undefined): unknown {
  if (cause?.name === 'QuotaExceededError' || isLoss(cause)) return cause
  return cause?.name === 'VersionError'
    ? new HaversackError('NEWER_FORMAT', 'A newer Haversack has written the storage of this site. Upgrade Haversack.')
    : new HaversackError('UNSUPPORTED', 'This browser gives the page no storage. Allow site data.', { cause })
}

type Work<T> = (tables: Tables) => IDBRequest<T>

function runIn<T>(database: IDBDatabase, mode: IDBTransactionMode, work: Work<T>): Promise<T> {
  const transaction = database.transaction([...TABLES], mode, { durability: 'strict' })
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

/** One attempt finds the connection dead, one finds the document cut off, and one goes through a new frame. */
const ATTEMPTS = 3

/** Gives the result of the request that `work` returns, once the transaction is on disk. `work` may run again. */
export async function transact<T>(mode: IDBTransactionMode, work: Work<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const connecting = connect()
    try {
      return await runIn(await connecting.catch((cause) => Promise.reject(openFailure(cause))), mode, work)
    } catch (error) {
      // A connection that has closed refuses transactions before it tells of that.
      if (!isLoss(error) && (error as Error | null)?.name !== 'InvalidStateError') throw error
      if (attempt === ATTEMPTS) throw error
      connecting.then((database) => database.close()).catch(() => {})
      if (onLost || opened?.database === connecting) forget()
    }
  }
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

/** The OPFS folder of all stores. `undefined` where there is no OPFS, or no such folder and none can be made. */
export async function opfsRoot(): Promise<FileSystemDirectoryHandle | undefined> {
  const root = await navigator.storage?.getDirectory?.().catch(() => undefined)
  return root
    ?.getDirectoryHandle('haversack', { create: true })
    .catch(() => root.getDirectoryHandle('haversack').catch(ifMissing))
}

export function storeRemoved(name: string): HaversackError {
  return new HaversackError(
    'STORE_FILE_MISSING',
    `The browser or another page has removed the store ${quoted(name)} while it was open. Close it, and open it again.`,
  )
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
