// The copies of a store's file that compacting and backups make. Each is encrypted as the file is.

import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { copyFile, type FileHandle, mkdir, open, realpath, rename, stat, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { hasCode } from '../../errors.ts'
import { syncDirectory } from '../../node-files.ts'
import type { Snapshot, SnapshotOptions, Statement } from '../driver.ts'
import { storageError } from '../errors.ts'
import type { Binding } from './binding.ts'
import { removeScratch, rewrite } from './rewrite.ts'

/** A store's database, and what it takes to open it. */
export interface DatabaseFile {
  readonly Database: Binding
  readonly path: string
  readonly key: Uint8Array | undefined
}

const COPY_STEP = 1024 * 1024

const rawCopyOf = (path: string) => `${path}.copy`
const compactCopyOf = (path: string) => `${path}.compact`

/** Removes the copies that a killed process left beside a database. */
export async function removeCopies(path: string): Promise<void> {
  for (const copy of [rawCopyOf(path), compactCopyOf(path)]) if (existsSync(copy)) await removeScratch(copy)
}

/** Replaces a closed database with a compact copy. After a crash at any moment, one of the two is there, whole. */
export async function compactFile({ Database, path, key }: DatabaseFile, cleanup: readonly Statement[]): Promise<void> {
  const source = await realpath(path)
  const target = compactCopyOf(source)
  try {
    await rewrite(Database, { source, target, key, cleanup })
    const { mode, uid, gid } = await stat(source)
    const handle = await open(target, 'r+')
    try {
      // An administrator's run must not take the file from the app. Others may lack the right, as do some disks.
      await handle.chown(uid, gid).catch(() => {})
      await handle.chmod(mode).catch(() => {})
      await handle.sync()
    } finally {
      await handle.close()
    }
    await rename(target, source)
  } catch (error) {
    await removeScratch(target)
    throw error
  }
  await syncDirectory(dirname(source))
}

/** A database that stays as it is while it is copied, with its WAL if that holds commits. */
interface FrozenFile extends DatabaseFile {
  readonly reader: FileHandle
  readonly withWal: boolean
}

/** Makes a compact copy of an open database. */
export async function snapshotOf(file: FrozenFile, options: SnapshotOptions): Promise<Snapshot> {
  const { cleanup = [], destination } = options
  try {
    return await snapshotAt(file.path, file, cleanup)
  } catch (error) {
    if (!hasCode(storageError(error), 'STORAGE_FULL')) throw error
    // A full disk is a reason to want a backup on another.
    const elsewhere = destination ? dirname(destination) : tmpdir()
    await mkdir(elsewhere, { recursive: true })
    return snapshotAt(join(elsewhere, `haversack-${randomUUID()}`), file, cleanup)
  }
}

async function snapshotAt(
  base: string,
  { Database, path, key, reader, withWal }: FrozenFile,
  cleanup: readonly Statement[],
): Promise<Snapshot> {
  const [source, target] = [rawCopyOf(base), compactCopyOf(base)]
  try {
    await removeScratch(source)
    await writeFile(source, chunksOf(reader), { flag: 'wx', mode: 0o600 })
    if (withWal) await copyFile(`${await realpath(path)}-wal`, `${source}-wal`)
    await rewrite(Database, { source, target, key, cleanup })
    const { size } = await stat(target)
    const handle = await open(target, 'r')
    return {
      size,
      read: (offset, length) => readAt(handle, offset, length),
      release: () => handle.close().finally(() => removeScratch(target)),
    }
  } catch (error) {
    await removeScratch(target)
    throw error
  } finally {
    await removeScratch(source)
  }
}

async function readAt(handle: FileHandle, offset: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
  const { buffer, bytesRead } = await handle.read(new Uint8Array(length), 0, length, offset)
  return buffer.subarray(0, bytesRead)
}

async function* chunksOf(handle: FileHandle): AsyncGenerator<Uint8Array> {
  for (let offset = 0; ; ) {
    const chunk = await readAt(handle, offset, COPY_STEP)
    if (chunk.length === 0) return
    offset += chunk.length
    yield chunk
  }
}
