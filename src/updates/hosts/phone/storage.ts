import { type Bytes, concat } from '../../../encoding.ts'
import type { Chunks } from '../../bytes.ts'
import type { Storage } from '../../host.ts'
import type { PhoneFiles } from './native.ts'

const FOLDER = 'haversack-updates'
/** Bytes cross the bridge as text, in pieces of about this size. */
export const PIECE = 1 << 20

export const storedPath = (name: string): string => `${FOLDER}/${name}`

export async function writeInPieces(files: PhoneFiles, path: string, content: Chunks): Promise<void> {
  let parts: Bytes[] = []
  let [size, append] = [0, false]
  for await (const chunk of content) {
    for (let at = 0; at < chunk.length; at += PIECE) {
      parts.push(chunk.subarray(at, at + PIECE))
      size += Math.min(PIECE, chunk.length - at)
      if (size < PIECE) continue
      await files.write(path, concat(parts), append)
      ;[parts, size, append] = [[], 0, true]
    }
  }
  if (size > 0 || !append) await files.write(path, concat(parts), append)
}

/** A rename cannot be trusted to replace a file. So a finished write becomes `.next`, which counts while the file is missing. */
export function phoneStorage(files: PhoneFiles): Storage {
  const pathsOf = (name: string) => [storedPath(name), `${storedPath(name)}.next`] as const
  const exists = async (path: string) => (await files.size(path)) !== undefined
  return {
    async read(name) {
      const [path, next] = pathsOf(name)
      const bytes = (await files.read(path)) ?? (await files.read(next))
      return bytes && [bytes]
    },
    async write(name, content) {
      const [path, next] = pathsOf(name)
      const partial = `${path}.partial`
      try {
        await writeInPieces(files, partial, content)
      } catch (error) {
        await files.remove(partial).catch(() => {})
        throw error
      }
      if (!(await exists(path))) {
        await files.rename(partial, path)
        return files.remove(next)
      }
      await files.remove(next)
      await files.rename(partial, next)
      await files.remove(path)
      await files.rename(next, path)
    },
    has: (name) => exists(storedPath(name)),
    list: () => files.list(FOLDER),
    async remove(name) {
      for (const path of [...pathsOf(name)].reverse()) await files.remove(path)
    },
  }
}
