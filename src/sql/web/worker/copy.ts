// A plain VACUUM would build the new database in WebAssembly's memory, which never shrinks. These build it in a file,
// encrypted as the store is.

import type { Statement } from '../../driver.ts'
import { configure } from '../../setup.ts'
import { BufferedFile } from './buffered-file.ts'
import { Database } from './database.ts'
import { MemoryFile } from './memory-file.ts'
import type { SyncFile } from './vfs.ts'
import type { Wasm } from './wasm.ts'

const CACHE_MEGABYTES = 4
const SCRATCH_FILE = 'store.db.compact'

/** An SQLite with its files, and the store's key. */
export interface Sqlite {
  readonly wasm: Wasm
  readonly mounted: Map<string, SyncFile>
  readonly key: Uint8Array | undefined
}

/** For a file that a killed worker left. */
export async function removeScratch(folder: FileSystemDirectoryHandle | undefined): Promise<void> {
  await folder?.removeEntry(SCRATCH_FILE).catch(() => {})
}

/** Lends `work` an empty file: in the store's folder if it has one, or else in memory. */
export async function withScratch<T>(
  folder: FileSystemDirectoryHandle | undefined,
  work: (file: SyncFile) => Promise<T>,
): Promise<T> {
  if (!folder) return work(new MemoryFile())
  const entry = (await folder.getFileHandle(SCRATCH_FILE, { create: true })) as FileSystemFileHandle & {
    createSyncAccessHandle(): Promise<SyncFile & { close(): void }>
  }
  const handle = await entry.createSyncAccessHandle()
  try {
    handle.truncate(0)
    return await work(new BufferedFile(handle))
  } finally {
    handle.close()
    await removeScratch(folder)
  }
}

/** Gives SQLite a file under a name while `work` runs. Its WAL and journal are in memory. */
async function withMounted<T>({ mounted }: Sqlite, name: string, file: SyncFile, work: () => Promise<T>): Promise<T> {
  mounted.set(name, file).set(`${name}-wal`, new MemoryFile()).set(`${name}-journal`, new MemoryFile())
  try {
    return await work()
  } finally {
    for (const suffix of ['', '-wal', '-journal']) mounted.delete(name + suffix)
  }
}

async function withDatabase({ wasm, key }: Sqlite, name: string, work: (database: Database) => void): Promise<void> {
  const database = new Database(wasm, name)
  try {
    await configure((text) => database.first(`PRAGMA ${text}`), key, CACHE_MEGABYTES)
    database.first('PRAGMA wal_autocheckpoint=0')
    work(database)
  } finally {
    database.close()
  }
}

/** What is committed to a database on this file stays in its WAL, and goes with that. */
const ignoringWrites = (file: SyncFile): SyncFile => ({
  read: (into, options) => file.read(into, options),
  getSize: () => file.getSize(),
  write: (bytes) => bytes.length,
  truncate() {},
  flush() {},
})

export interface Copy {
  /** A database whose WAL is empty. It does not change. */
  readonly source: SyncFile
  readonly target: SyncFile
  readonly cleanup: readonly Statement[]
}

/** Fills `target` with the rows of `source` as they are after `cleanup`. `use` gets it as an open database. */
export function copyRows(sqlite: Sqlite, { source, target, cleanup }: Copy, use: (copy: Database) => void = () => {}) {
  return withMounted(sqlite, 'copy', target, async () => {
    await withMounted(sqlite, 'view', ignoringWrites(source), () =>
      withDatabase(sqlite, 'view', (view) => {
        view.first('BEGIN IMMEDIATE')
        for (const statement of cleanup) view.run(statement)
        view.first('COMMIT')
        view.first("VACUUM INTO 'copy'")
      }),
    )
    await withDatabase(sqlite, 'copy', use)
  })
}
