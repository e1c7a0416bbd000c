import { createReadStream, type Stats } from 'node:fs'
import { readdir, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Bytes } from '../../../encoding.ts'
import { writeWhole } from '../../../node-files.ts'
import type { Storage } from '../../host.ts'

/** Opens the file only once it is read. `end` is past the last byte. */
export async function* readFileRange(path: string, start = 0, end?: number): AsyncGenerator<Bytes> {
  yield* createReadStream(path, { start, end: end === undefined ? undefined : end - 1 })
}

/** `undefined` for anything but a file that can be reached. */
export async function statFile(path: string): Promise<Stats | undefined> {
  const stats = await stat(path).catch(() => undefined)
  return stats?.isFile() ? stats : undefined
}

export function folderStorage(directory: string): Storage {
  const at = (name: string) => join(directory, name)
  return {
    read: async (name) => (await statFile(at(name))) && readFileRange(at(name)),
    write: (name, content) => writeWhole(at(name), content),
    async has(name, size) {
      const stats = await statFile(at(name))
      return stats !== undefined && stats.size === (size ?? stats.size)
    },
    list: () => readdir(directory),
    remove: (name) => rm(at(name), { force: true }),
  }
}
