import { realpath } from 'node:fs/promises'
import { plainAnswer, respond, typeOf } from '../../serving/respond.ts'
import { isInside } from './build-folder.ts'
import { readFileRange, statFile } from './storage.ts'

export const LOCAL_FILES = '/local-filesystem'

const resolved = (path: string) => realpath(path).catch(() => undefined)

/** Serves a file of the device, if it lies in one of `folders` once every link is followed. */
export async function answerLocalFile(request: Request, path: string, folders: readonly string[]): Promise<Response> {
  const given = process.platform === 'win32' ? path.replace(/^\/(?=[a-z]:)/i, '') : path
  // Checked before the path is resolved too: on Windows, resolving a network path would already call that host.
  const allowed = [...folders, ...(await Promise.all(folders.map(resolved)))].filter((folder) => folder !== undefined)
  const isAllowed = (place: string) => allowed.some((folder) => isInside(folder, place))
  const place = isAllowed(given) ? await resolved(given) : undefined
  const stats = place && isAllowed(place) ? await statFile(place) : undefined
  if (!place || !stats) return plainAnswer(404, 'Not found.')
  return respond(request, {
    size: stats.size,
    etag: `${stats.size}-${stats.mtimeMs}`,
    // These are data, perhaps from other people, and must not run as the app.
    headers: {
      'content-type': typeOf(path),
      'cache-control': 'no-cache',
      'content-security-policy': 'sandbox',
      'x-content-type-options': 'nosniff',
    },
    read: (start, end) => readFileRange(place, start, end),
  })
}
