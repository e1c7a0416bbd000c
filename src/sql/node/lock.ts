import { closeSync, openSync, rmSync, statSync } from 'node:fs'
import { HaversackError, quoted } from '../../errors.ts'
import type { Binding } from './binding.ts'

const identity = (path: string) => statSync(path, { bigint: true, throwIfNoEntry: false })?.ino

/** Spares a first try that only makes the file. One that exists is not opened: closing it would drop its lock. */
function create(path: string): bigint | undefined {
  try {
    closeSync(openSync(path, 'wx', 0o644))
  } catch {
    // Another has just made it, or SQLite will say what is wrong.
  }
  return identity(path)
}

/**
 * Locks a file until the returned function is called or the process ends, however it ends. Node has no file locks, so
 * this borrows SQLite's, on an empty database.
 */
export function lockFile(Database: Binding, path: string, storeName: string): () => void {
  for (;;) {
    const before = identity(path) ?? create(path)
    const lock = new Database(path, { timeout: 0 })
    try {
      lock.pragma('journal_mode=memory')
      lock.exec('BEGIN EXCLUSIVE')
    } catch (cause) {
      lock.close()
      if ((cause as { code?: string }).code === 'SQLITE_BUSY') {
        throw new HaversackError(
          'STORE_LOCKED',
          `The store ${quoted(storeName)} is already open, in this process or another. Close it there first.`,
          { cause },
        )
      }
      if (identity(path) === before) throw cause
      continue
    }
    // A holder removes the file as it lets go, and a lock on a removed file keeps nobody out.
    if (before !== undefined && identity(path) === before) return () => unlock(lock, path)
    lock.close()
  }
}

function unlock(lock: { close(): unknown }, path: string): void {
  // Windows removes no open file, and so cannot remove one that the next holder has opened.
  if (process.platform === 'win32') lock.close()
  try {
    rmSync(path, { force: true })
  } catch {
    // An empty file that stays behind locks nothing.
  }
  lock.close()
}
