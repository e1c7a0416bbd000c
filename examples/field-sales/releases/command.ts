// What the demo's two commands share.
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

export const APP_ROOT = fileURLToPath(new URL('..', import.meta.url))
export const DATA_OPTION = { data: { type: 'string' } } as const

export function foldersIn(folder: string | undefined) {
  const data = resolve(folder || join(APP_ROOT, '.data'))
  const server = join(data, 'server')
  return { data, server, releases: join(server, 'releases'), keys: join(data, 'keys'), site: join(data, 'site') }
}
export type Folders = ReturnType<typeof foldersIn>

export function run(command: () => Promise<void>): void {
  command().catch((error: Error) => {
    console.error(error.message)
    process.exit(1)
  })
}
