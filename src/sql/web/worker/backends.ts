import { HaversackError, quoted } from '../../../errors.ts'
import { pause } from '../../../pause.ts'
import { fileNameOf } from '../../file-name.ts'
import { HEADER_LENGTH, isPlainHeader } from '../../header.ts'
import type { Backend } from '../protocol.ts'
import {
  type Entry,
  entryOf,
  ifMissing,
  MAIN_FILE,
  opfsFile,
  opfsRoot,
  opfsUnavailable,
  storeRemoved,
  transact,
  WAL_FILE,
} from '../registry.ts'
import { writeAll } from './buffered-file.ts'
import { MemoryFile } from './memory-file.ts'
import { randomName } from './secrets.ts'
import type { SyncFile } from './vfs.ts'

/** A store's files, open for this worker alone. */
export interface Files {
  readonly main: SyncFile
  readonly wal: SyncFile
  /** Where they are on OPFS. */
  readonly folder?: FileSystemDirectoryHandle
  /** Where the files are in memory: makes the main file durable, all of its changes or none. */
  readonly save?: () => Promise<void>
  close(): void
}

type AccessHandle = SyncFile & { close(): void }
type FileHandle = FileSystemFileHandle & { createSyncAccessHandle(): Promise<AccessHandle> }

const HANDOVER_TIMEOUT = 20_000
const COPY_STEP = 4 * 1024 * 1024

/** A worker that is stopped can lose its locks a moment before its files. */
async function onceFree<T>(name: string, attempt: () => Promise<T>): Promise<T> {
  for (let waited = 0; ; waited += 20) {
    try {
      return await attempt()
    } catch (error) {
      if (!['NoModificationAllowedError', 'InvalidStateError'].includes((error as Error).name)) throw error
      if (waited > HANDOVER_TIMEOUT) {
        const message = `Another tab holds on to the file of ${quoted(name)}. Close that tab.`
        throw new HaversackError('STORE_LOCKED', message, { cause: error })
      }
      await pause(20)
    }
  }
}

/** Browsers of 2022 have the same calls, but asynchronous. */
async function usableOpfs(): Promise<FileSystemDirectoryHandle | undefined> {
  const handle = (globalThis as { FileSystemSyncAccessHandle?: { prototype: AccessHandle } }).FileSystemSyncAccessHandle
  try {
    // Called on no handle, the asynchronous kind gives a rejected promise, and the synchronous kind throws.
    await Promise.allSettled([handle?.prototype.getSize()])
    return undefined
  } catch {
    return opfsRoot()
  }
}

async function openOpfs(name: string): Promise<Files> {
  const folder = await (await usableOpfs())?.getDirectoryHandle(fileNameOf(name), { create: true })
  if (!folder) throw opfsUnavailable(name)
  const open = async (file: string) => {
    const handle = (await folder.getFileHandle(file, { create: true })) as FileHandle
    return onceFree(name, () => handle.createSyncAccessHandle())
  }
  const opening = [open(MAIN_FILE), open(WAL_FILE)] as const
  const [main, wal] = await Promise.all(opening).catch(async (error) => {
    await Promise.allSettled(opening.map(async (handle) => (await handle).close()))
    throw error
  })
  return {
    main,
    wal,
    folder,
    close() {
      wal.close()
      main.close()
    },
  }
}

const pagesOf = (name: string) => IDBKeyRange.bound([name, 0], [name, Infinity])

/** IndexedDB cannot be read synchronously, so the whole file is held in memory, encrypted as it is stored. */
async function openIndexedDb(name: string, entry: Entry): Promise<Files> {
  const main = new MemoryFile(await transact('readonly', ({ pages }) => pages.getAll(pagesOf(name))))
  const save = async () => {
    if (main.changed.size === 0) return
    await transact('readwrite', ({ pages, stores }) => {
      for (const index of main.changed) {
        const page = main.pages[index]
        if (page) pages.put(page, [name, index])
        else pages.delete([name, index])
      }
      return stores.put({ ...entry, size: main.getSize() }, name)
    })
    main.changed.clear()
  }
  return { main, wal: new MemoryFile(), save, close() {} }
}

const record = (name: string, entry: Entry) => transact('readwrite', ({ stores }) => stores.put(entry, name))
const filesOf = (name: string, entry: Entry) => (entry.backend === 'opfs' ? openOpfs(name) : openIndexedDb(name, entry))

/** Tries a handle out: some browsers offer OPFS, and then refuse to open or to write its files. */
async function opfsWorks(name: string): Promise<boolean> {
  const root = await usableOpfs()
  if (!root) return false
  const probe = `probe-${randomName()}`
  let folder: FileSystemDirectoryHandle | undefined
  let handle: AccessHandle | undefined
  try {
    folder = await root.getDirectoryHandle(fileNameOf(name), { create: true })
    handle = await ((await folder.getFileHandle(probe, { create: true })) as FileHandle).createSyncAccessHandle()
    writeAll(handle, new Uint8Array(1), 0)
    handle.flush()
    return handle.read(new Uint8Array(1), { at: 0 }) === 1
  } catch (error) {
    // A lack of space passes, and the choice would stay.
    if ((error as Error).name === 'QuotaExceededError') throw error
    return false
  } finally {
    await Promise.allSettled([(async () => handle?.close())()])
    await folder?.removeEntry(probe).catch(() => {})
  }
}

/** Fails where OPFS cannot be read, since the store may be there. */
async function isOnOpfs(name: string, entry?: Entry): Promise<boolean> {
  const root = await opfsRoot()
  if (!root && entry?.backend === 'opfs') throw opfsUnavailable(name)
  return Boolean(root && (await opfsFile(root, name, MAIN_FILE))?.size)
}

async function backendForNew(name: string, wanted: Backend | undefined): Promise<Backend> {
  if (wanted === 'indexeddb') return wanted
  if (await opfsWorks(name)) return 'opfs'
  if (wanted === undefined) return 'indexeddb'
  throw new HaversackError(
    'UNSUPPORTED',
    'This browser has no origin private file system that works. Leave out `backend`.',
  )
}

const newEntry = (backend: Backend, plain: boolean): Entry => ({ backend, plain, id: randomName() })

export interface OpenRequest {
  readonly name: string
  readonly backend: Backend | undefined
  readonly plain: boolean
  readonly create: boolean
}

/** Nothing is recorded of a new store before `ready`. */
export async function openFiles(
  { name, backend, plain, create }: OpenRequest,
  ready: Promise<unknown>,
): Promise<Files> {
  let entry = await entryOf(name)
  if (entry?.incomplete) {
    await destroyFiles(name)
    entry = undefined
  }
  // An entry for OPFS without a file is left of an attempt that failed, and binds nothing.
  const exists = entry?.backend === 'indexeddb' || (await isOnOpfs(name, entry))
  if (!exists && !create) throw storeRemoved(name)
  if (!exists || !entry) {
    await ready
    // A file that is on OPFS already stays there, whatever is asked for.
    entry = newEntry(exists ? 'opfs' : await backendForNew(name, backend), plain)
    await record(name, entry)
  }
  const files = await filesOf(name, { ...entry, plain })
  try {
    if (files.main.getSize() > 0) return files
    if (!create) throw storeRemoved(name)
    if (entry.plain !== plain) await record(name, { ...entry, plain })
    return files
  } catch (error) {
    files.close()
    throw error
  }
}

export async function destroyFiles(name: string): Promise<void> {
  const [entry, root] = [await entryOf(name), await opfsRoot()]
  if (entry?.backend === 'opfs') {
    if (!root) throw opfsUnavailable(name)
    // A full quota must not stand in the way of making room.
    await record(name, { ...entry, incomplete: true }).catch(() => {})
  }
  await onceFree(name, async () => root?.removeEntry(fileNameOf(name), { recursive: true }).catch(ifMissing))
  await transact('readwrite', ({ pages, stores }) => {
    pages.delete(pagesOf(name))
    return stores.delete(name)
  })
}

export async function restoreFiles(name: string, wanted: Backend | undefined, content: Blob): Promise<void> {
  const part = async (start: number, length: number) =>
    new Uint8Array(await content.slice(start, start + length).arrayBuffer())
  await destroyFiles(name)
  const entry = newEntry(await backendForNew(name, wanted), isPlainHeader(await part(0, HEADER_LENGTH)))
  await record(name, { ...entry, incomplete: true })
  const files = await filesOf(name, entry)
  try {
    for (let at = 0; at < content.size; at += COPY_STEP) writeAll(files.main, await part(at, COPY_STEP), at)
    files.main.flush()
    await (files.save ? files.save() : record(name, entry))
  } finally {
    files.close()
  }
}

export function copyOf(file: SyncFile): Blob {
  const parts: Blob[] = []
  const bytes = new Uint8Array(COPY_STEP)
  for (let at = 0; at < file.getSize(); at += COPY_STEP)
    parts.push(new Blob([bytes.subarray(0, file.read(bytes, { at }))]))
  return new Blob(parts)
}
