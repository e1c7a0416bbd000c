import type { Bytes } from '../../../encoding.ts'
import { HaversackError } from '../../../errors.ts'
import { encodedPath } from '../../serving/routes.ts'
import type { PhoneFiles } from './native.ts'

type Callbacks<T> = [done: (value: T) => void, failed: (error: unknown) => void]

interface Writer {
  readonly length: number
  readonly error: unknown
  onwrite: () => void
  onerror: () => void
  seek(position: number): void
  write(data: ArrayBuffer): void
}

/** A file or folder of cordova-plugin-file. */
export interface Entry {
  readonly name: string
  readonly isDirectory: boolean
  getDirectory(name: string, flags: { create: boolean }, ...then: Callbacks<Entry>): void
  getFile(name: string, flags: { create: boolean }, ...then: Callbacks<Entry>): void
  createReader(): { readEntries(...then: Callbacks<Entry[]>): void }
  createWriter(...then: Callbacks<Writer>): void
  file(...then: Callbacks<Blob>): void
  moveTo(parent: Entry, name: string, ...then: Callbacks<unknown>): void
  copyTo(parent: Entry, name: string, ...then: Callbacks<unknown>): void
  remove(...then: Callbacks<unknown>): void
  removeRecursively(...then: Callbacks<unknown>): void
}

const QUOTA_EXCEEDED = 10

/** The plugin's errors are bare numbers. */
function call<T>(start: (...then: Callbacks<T>) => void): Promise<T> {
  return new Promise<T>(start).catch((cause) => {
    const code = cause?.code === QUOTA_EXCEEDED ? 'STORAGE_FULL' : 'STORAGE_FAILED'
    throw new HaversackError(code, `The file plugin failed with error ${cause?.code ?? cause}.`, { cause })
  })
}

export function entryAt(root: string, path: string): Promise<Entry | undefined> {
  const plugin = globalThis as unknown as { resolveLocalFileSystemURL(url: string, ...then: Callbacks<Entry>): void }
  return call<Entry>((...then) => plugin.resolveLocalFileSystemURL(root + encodedPath(path), ...then)).catch(
    () => undefined,
  )
}

export async function contentOf(entry: Entry | undefined): Promise<Bytes | undefined> {
  if (!entry || entry.isDirectory) return undefined
  const file = await call<Blob>((...then) => entry.file(...then))
  // The plugin's files are no real Blobs. Only its own FileReader reads them.
  const reader = new FileReader()
  await call((done, failed) => {
    reader.onload = done
    reader.onerror = () => failed(reader.error)
    reader.readAsArrayBuffer(file)
  })
  return new Uint8Array(reader.result as ArrayBuffer)
}

export function cordovaFiles(root: string): PhoneFiles & { copyIn(entry: Entry, to: string): Promise<void> } {
  async function existing(path: string): Promise<Entry> {
    const entry = await entryAt(root, path)
    if (entry) return entry
    throw new HaversackError('STORAGE_FAILED', `${root}${path} is missing.`)
  }

  /** Makes the folders on the way. */
  async function parentAndName(path: string): Promise<[parent: Entry, name: string]> {
    const names = path.split('/')
    const last = names.pop() as string
    let parent = await existing('')
    for (const name of names)
      parent = await call<Entry>((...then) => parent.getDirectory(name, { create: true }, ...then))
    return [parent, last]
  }

  async function remove(path: string): Promise<void> {
    const entry = await entryAt(root, path)
    if (entry) await call((...then) => (entry.isDirectory ? entry.removeRecursively(...then) : entry.remove(...then)))
  }

  async function copyIn(entry: Entry, to: string): Promise<void> {
    await remove(to)
    const target = await parentAndName(to)
    await call((...then) => entry.copyTo(...target, ...then))
  }

  return {
    remove,
    copyIn,
    copy: async (from, to) => copyIn(await existing(from), to),
    read: async (path) => contentOf(await entryAt(root, path)),
    async write(path, content, append) {
      if (!append) await remove(path)
      const [parent, name] = await parentAndName(path)
      const entry = await call<Entry>((...then) => parent.getFile(name, { create: true }, ...then))
      if (content.length === 0) return
      const writer = await call<Writer>((...then) => entry.createWriter(...then))
      await call<void>((done, failed) => {
        writer.onwrite = done
        writer.onerror = () => failed(writer.error)
        writer.seek(writer.length)
        writer.write(content.slice().buffer)
      })
    },
    async size(path) {
      const entry = await entryAt(root, path)
      return entry && !entry.isDirectory ? (await call<Blob>((...then) => entry.file(...then))).size : undefined
    },
    async rename(from, to) {
      const [entry, target] = [await existing(from), await parentAndName(to)]
      await call((...then) => entry.moveTo(...target, ...then))
    },
    async list(path) {
      const reader = (await entryAt(root, path))?.createReader()
      return reader ? (await call<Entry[]>((...then) => reader.readEntries(...then))).map(({ name }) => name) : []
    },
    absolute: async (path) => decodeURIComponent(new URL(root).pathname) + path,
  }
}
