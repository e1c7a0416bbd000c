// Opening reads the file system synchronously, as SQLite does: each wait for the thread pool would outlast its work.

import { closeSync, existsSync, mkdirSync, openSync, readSync, statSync } from 'node:fs'
import { readdir, rm, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { createMutex } from '../../mutex.ts'
import { ifMissing, syncDirectory, writeWhole } from '../../node-files.ts'
import type { Driver, FileInfo, StoreFile } from '../driver.ts'
import { fileNameOf, storeNameOf } from '../file-name.ts'
import { HEADER_LENGTH, isPlainHeader } from '../header.ts'
import { type Binding, loadBinding } from './binding.ts'
import { NodeConnection } from './connection.ts'
import { removeCopies } from './copies.ts'
import { keyFiles } from './key-files.ts'
import { lockFile } from './lock.ts'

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
      mkdirSync(folder, { recursive: true })
      return storeFile(Database, `${baseOf(name)}.db`, lockFile(Database, `${baseOf(name)}.lock`, name))
    },
  }
}

async function inspect(path: string): Promise<FileInfo | undefined> {
  const sizeOf = (file: string) => statSync(file, { throwIfNoEntry: false })?.size ?? 0
  const size = sizeOf(path)
  if (size === 0) return undefined
  return { size: size + sizeOf(`${path}-wal`), plain: openFiles.get(path) ?? startsPlain(path) }
}

function startsPlain(path: string): boolean {
  const [descriptor, header] = [openSync(path, 'r'), new Uint8Array(HEADER_LENGTH)]
  try {
    readSync(descriptor, header)
    return isPlainHeader(header)
  } finally {
    closeSync(descriptor)
  }
}

function storeFile(Database: Binding, path: string, unlock: () => void): StoreFile {
  const removeSideFiles = async () => {
    for (const suffix of ['-wal', '-shm', '-journal', '.partial']) await rm(path + suffix, { force: true })
    await removeCopies(path)
  }
  return {
    exclusive: createMutex(),

    async connect(key) {
      // SQLite would let other users read a file that it creates. It gives the WAL the same mode.
      if (!existsSync(path)) await writeFile(path, '', { flag: 'a', mode: 0o600 })
      await removeCopies(path)
      const connection = await NodeConnection.open({ Database, path, key })
      openFiles.set(path, key === undefined)
      return connection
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
