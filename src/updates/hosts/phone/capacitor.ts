import { fromBase64, toBase64 } from '../../../crypto/base64.ts'
import { type Bytes, concat } from '../../../encoding.ts'
import { badOption } from '../../arguments.ts'
import { parseUpdaterOptions } from '../../config.ts'
import { encodedPath } from '../../serving/routes.ts'
import type { Updater, UpdaterOptions } from '../../types.ts'
import { phoneUpdater } from './create.ts'
import type { Native, PhoneFiles } from './native.ts'
import { PIECE } from './storage.ts'

/** The plugin's type for it is an enum, which only the plugin can name. */
const directory = 'LIBRARY_NO_CLOUD' as never

interface Place {
  path: string
  directory: never
}

interface FilesystemPlugin {
  readFile(options: Place): Promise<{ data: string | Blob }>
  writeFile(options: Place & { data: string; recursive: boolean }): Promise<unknown>
  appendFile(options: Place & { data: string }): Promise<unknown>
  deleteFile(options: Place): Promise<unknown>
  mkdir(options: Place & { recursive: boolean }): Promise<unknown>
  rmdir(options: Place & { recursive: boolean }): Promise<unknown>
  readdir(options: Place): Promise<{ files: { name: string }[] }>
  stat(options: Place): Promise<{ type: string; size: number }>
  getUri(options: Place): Promise<{ uri: string }>
  rename(options: { from: string; to: string; directory: never; toDirectory: never }): Promise<unknown>
  copy(options: { from: string; to: string; directory: never; toDirectory: never }): Promise<unknown>
}

interface WebViewPlugin {
  getServerBasePath(): Promise<{ path: string }>
  setServerBasePath(options: { path: string }): Promise<void>
  setServerAssetPath(options: { path: string }): Promise<void>
  persistServerBasePath(): Promise<void>
}

export interface CapacitorUpdaterOptions extends UpdaterOptions {
  /** `WebView` of `@capacitor/core`. */
  webView: WebViewPlugin
  /** `Filesystem` of `@capacitor/filesystem`, 7.1 or later. */
  filesystem: FilesystemPlugin
}

function filesOf(plugin: FilesystemPlugin): PhoneFiles {
  const stat = (path: string) => plugin.stat({ path, directory }).catch(() => undefined)
  const remove = async (path: string) => {
    const type = (await stat(path))?.type
    if (type === 'directory') await plugin.rmdir({ path, directory, recursive: true })
    else if (type) await plugin.deleteFile({ path, directory })
  }
  return {
    remove,
    async read(path) {
      const size = (await stat(path))?.size
      if (size === undefined) return undefined
      const read = async (range: object) =>
        fromBase64((await plugin.readFile({ path, directory, ...range })).data as string)
      if (size <= PIECE) return read({})
      const parts: Bytes[] = []
      // Before 8.1 the plugin knows no ranges, and the first piece is the whole file.
      for (let offset = 0; offset < size; ) {
        const part = await read({ offset, length: Math.min(PIECE, size - offset) })
        if (!part?.length) break
        parts.push(part)
        offset += part.length
      }
      return concat(parts)
    },
    async write(path, content, append) {
      const file = { path, directory, data: toBase64(content) }
      await (append ? plugin.appendFile(file) : plugin.writeFile({ ...file, recursive: true }))
    },
    size: async (path) => (await stat(path))?.size,
    rename: async (from, to) => void (await plugin.rename({ from, to, directory, toDirectory: directory })),
    async copy(from, to) {
      const parent = to.slice(0, to.lastIndexOf('/'))
      if (await stat(parent)) await remove(to)
      else await plugin.mkdir({ path: parent, directory, recursive: true })
      await plugin.copy({ from, to, directory, toDirectory: directory })
    },
    list: async (path) =>
      (await stat(path)) ? (await plugin.readdir({ path, directory })).files.map(({ name }) => name) : [],
    absolute: async (path) =>
      decodeURIComponent(new URL((await plugin.getUri({ path, directory })).uri).pathname).replace(/\/$/, ''),
  }
}

/** Updates a Capacitor app, with no native code of its own. */
export async function createUpdater(options: CapacitorUpdaterOptions): Promise<Updater> {
  const config = parseUpdaterOptions(options, 'createUpdater', ['webView', 'filesystem'])
  const { webView, filesystem } = options
  if (typeof webView?.setServerBasePath !== 'function') throw badOption('webView', 'the WebView of @capacitor/core')
  if (typeof filesystem?.stat !== 'function') throw badOption('filesystem', 'the Filesystem of @capacitor/filesystem')
  const native: Native = {
    files: filesOf(filesystem),
    servedPath: async () => (await webView.getServerBasePath()).path,
    serve: (path) => webView.setServerBasePath({ path }),
    serveBuiltIn: () => webView.setServerAssetPath({ path: 'public' }),
    persist: () => webView.persistServerBasePath(),
    switchCode: (path) =>
      `Capacitor.Plugins.WebView.setServer${path ? 'Base' : 'Asset'}Path(${JSON.stringify({ path: path ?? 'public' })})`,
    async readBuiltIn(path, served) {
      const response = served ? await fetch(`/${encodedPath(path)}`).catch(() => undefined) : undefined
      return response?.ok ? new Uint8Array(await response.arrayBuffer()) : undefined
    },
  }
  return phoneUpdater(native, config)
}
