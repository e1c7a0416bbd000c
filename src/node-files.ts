import { mkdir, open, rename, rm } from 'node:fs/promises'
import { dirname } from 'node:path'

/** For `.catch`: turns "no such file" into `undefined`. */
export function ifMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error
}

/** Makes the creation, renaming or removal of a file survive a power cut. Windows has no such call. */
export async function syncDirectory(directory: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(directory, 'r')
  await handle.sync().finally(() => handle.close())
}

/** After a crash at any moment, `path` holds what it did before or all of `content`. */
export async function writeWhole(path: string, content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>) {
  const partial = `${path}.partial`
  await mkdir(dirname(path), { recursive: true })
  const handle = await open(partial, 'w', 0o600)
  try {
    try {
      for await (const chunk of content) await handle.writeFile(chunk)
      await handle.sync()
    } finally {
      await handle.close()
    }
    await rename(partial, path)
  } catch (error) {
    await rm(partial, { force: true })
    throw error
  }
  await syncDirectory(dirname(path))
}
