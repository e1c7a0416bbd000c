import { mkdir, open, readdir, rm, stat, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { createMutex } from '../../mutex.ts'
import type { Driver, FileInfo, StoreFile } from '../driver.ts'
import { fileNameOf, storeNameOf } from '../file-name.ts'
import { HEADER_LENGTH, isPlainHeader } from '../header.ts'
import { configure } from '../setup.ts'
import { type Binding, loadBinding } from './binding.ts'
import { NodeConnection } from './connection.ts'
import { ifMissing, syncDirectory, writeWhole } from './files.ts'
import { keyFiles } from './key-files.ts'
import { lockFile } from './lock.ts'

const CACHE_MEGABYTES = 96

/** Whether each database open in this process is plain. Reading its header would drop SQLite's lock on it. */
const openFiles = new Map<string, boolean>()

/** Keeps each store as `NAME.db` in a directory, for one process at a time. */
export function nodeDriver(directory: string): Driver {
  const folder = resolve(directory)
  const baseOf = (name: string) => join(folder, fileNameOf(name))
  return {
    keyStore: keyFiles(folder),

    async list() {
      const files = (await readdir(folder).catch(ifMissing)) ?? []
      return files.flatMap((file) => (file.endsWith('.db') ? (storeNameOf(file.slice(0, -3)) ?? []) : []))
    },

    inspect: (name) => inspect(`${baseOf(name)}.db`),

    async acquire(name) {
      const Database = await loadBinding()
      await mkdir(folder, { recursive: true })
      return storeFile(Database, `${baseOf(name)}.db`, lockFile(Database, `${baseOf(name)}.lock`, name))
    },
  }
}

async function inspect(path: string): Promise<FileInfo | undefined> {
  const sizeOf = async (file: string) => (await stat(file).catch(ifMissing))?.size ?? 0
  const size = await sizeOf(path)
  if (size === 0) return undefined
  return { size: size + (await sizeOf(`${path}-wal`)), plain: openFiles.get(path) ?? (await startsPlain(path)) }
}

async function startsPlain(path: string): Promise<boolean> {
  const handle = await open(path, 'r')
  const { buffer } = await handle.read(new Uint8Array(HEADER_LENGTH), 0, HEADER_LENGTH, 0).finally(() => handle.close())
  return isPlainHeader(buffer)
}

function storeFile(Database: Binding, path: string, unlock: () => void): StoreFile {
  const removeSideFiles = async () => {
    for (const suffix of ['-wal', '-shm', '-journal', '.partial']) await rm(path + suffix, { force: true })
  }
  return {
    exclusive: createMutex(),

    async connect(key) {
      // SQLite would let other users read a file that it creates. It gives the WAL the same mode.
      await writeFile(path, '', { flag: 'a', mode: 0o600 })
      const database = new Database(path, { timeout: 0 })
      try {
        await configure((text) => database.pragma(text, { simple: true }), key, CACHE_MEGABYTES)
      } catch (error) {
        database.close()
        throw error
      }
      openFiles.set(path, key === undefined)
      return new NodeConnection(database)
    },

    async destroy() {
      // The main file goes first: without its WAL it would open with writes missing.
      await rm(path, { force: true })
      await removeSideFiles()
      await syncDirectory(dirname(path))
    },

    async restore(chunks) {
      await removeSideFiles()
      await writeWhole(path, chunks)
    },

    async release() {
      openFiles.delete(path)
      unlock()
    },
  }
}
