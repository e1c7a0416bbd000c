import { randomUUID } from 'node:crypto'
import { chmod, mkdir, readdir, readFile, rename, rm, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { utf8 } from '../../encoding.ts'
import { ifMissing, syncDirectory, writeWhole } from '../../node-files.ts'
import type { Chunks } from '../../updates/bytes.ts'
import { readFileRange, statFile } from '../../updates/hosts/node/storage.ts'
import type { ReleaseStore } from './storage.ts'

/** A lock is held for one comparison and one rename, so one of this age belongs to a dead process. */
const STALE_LOCK_MS = 5000

async function withLock<T>(lock: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      await mkdir(lock)
      break
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
    }
    const since = (await stat(lock).catch(ifMissing))?.mtimeMs ?? Date.now()
    if (Math.abs(Date.now() - since) > STALE_LOCK_MS) await rm(lock, { recursive: true, force: true })
    else await sleep(20)
  }
  return work().finally(() => rm(lock, { recursive: true, force: true }))
}

/** Lays releases out as static files, which any file host can serve as they are. */
export function releaseFolder(root: string): ReleaseStore {
  /** Writes under a name of its own first, since another process may be writing the same file. */
  async function staged<T>(name: string, content: Chunks, then: (commit: () => Promise<void>) => Promise<T>) {
    const path = join(root, name)
    const scratch = `${path}.${randomUUID()}`
    await writeWhole(scratch, content)
    try {
      // A web server usually runs as another user.
      await chmod(scratch, 0o644)
      return await then(() => rename(scratch, path).then(() => syncDirectory(dirname(path))))
    } finally {
      await rm(scratch, { force: true })
    }
  }

  return {
    size: async (name) => (await statFile(join(root, name)))?.size,
    read: (name, start, end) => readFileRange(join(root, name), start, end),
    write: (name, content) => staged(name, content, (commit) => commit()),
    list: async (folder) => (await readdir(join(root, folder)).catch(ifMissing)) ?? [],
    remove: (name) => rm(join(root, name), { force: true }),
    replace: (name, expected, next) =>
      staged(name, [utf8(next)], (commit) =>
        withLock(join(root, `${name}.lock`), async () => {
          if ((await readFile(join(root, name), 'utf8').catch(ifMissing)) !== expected) return false
          await commit()
          return true
        }),
      ),
  }
}
