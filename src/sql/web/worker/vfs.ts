import type { Wasm } from './wasm.ts'

/** The part of `FileSystemSyncAccessHandle` that SQLite needs. */
export interface SyncFile {
  read(into: Uint8Array, options: { at: number }): number
  write(bytes: Uint8Array, options: { at: number }): number
  truncate(size: number): void
  getSize(): number
  flush(): void
}

export const VFS_NAME = 'haversack'
export const DATABASE_NAME = 'store'

const [OK, IO_ERROR, NOT_FOUND, FULL, CANNOT_OPEN, SHORT_READ] = [0, 10, 12, 13, 14, 522]
const POWERSAFE_OVERWRITE = 0x1000

/** SQLite hears only a number, so what the browser threw waits here. */
const fileErrors = new WeakMap<Wasm, unknown>()

/** What the browser threw, if SQLite's result code says that a file failed. */
export function takeFileError(wasm: Wasm, code: number): unknown {
  const error = fileErrors.get(wasm)
  fileErrors.delete(wasm)
  return code === IO_ERROR || code === FULL ? error : undefined
}

const offsetOf = (low: number, high: number) => high * 2 ** 32 + (low >>> 0)

/**
 * Gives SQLite the files that `files` names, which are open already: opening one is asynchronous in a browser, and
 * SQLite cannot wait. An empty file counts as missing. There is no locking, as only the owner gets here.
 */
export function registerVfs(wasm: Wasm, files: ReadonlyMap<string, SyncFile>): void {
  const open = new Map<number, SyncFile>()
  const named = (pointer: number) => files.get(wasm.UTF8ToString(pointer))
  const bytes = (pointer: number, length: number) => wasm.HEAPU8.subarray(pointer, pointer + length)
  const answer = (pointer: number, value: number) => {
    wasm.HEAP32[pointer >>> 2] = value
    return OK
  }
  // biome-ignore lint/suspicious/noConfusingVoidType: most file calls return nothing
  const attempt = (file: SyncFile | undefined, work: (file: SyncFile) => number | void) => {
    try {
      return (file && work(file)) ?? OK
    } catch (error) {
      fileErrors.set(wasm, error)
      return (error as Error).name === 'QuotaExceededError' ? FULL : IO_ERROR
    }
  }

  const vfs = {
    name: VFS_NAME,
    mxPathname: 64,
    hasAsyncMethod: () => false,
    xOpen(_vfs: number, name: number, handle: number, flags: number, flagsOut: number) {
      const file = named(name)
      if (!file) return CANNOT_OPEN
      open.set(handle, file)
      return flagsOut ? answer(flagsOut, flags) : OK
    },
    xClose(handle: number) {
      open.delete(handle)
      return OK
    },
    xDelete: (_vfs: number, name: number) => attempt(named(name), (file) => file.truncate(0)),
    xAccess: (_vfs: number, name: number, _flags: number, out: number) =>
      answer(out, 0) || attempt(named(name), (file) => answer(out, file.getSize() > 0 ? 1 : 0)),
    xFullPathname(_vfs: number, name: number, _length: number, out: number) {
      wasm.HEAPU8.copyWithin(out, name, wasm.HEAPU8.indexOf(0, name) + 1)
      return OK
    },
    xGetLastError: () => OK,
    xRead: (handle: number, pointer: number, length: number, low: number, high: number) =>
      attempt(open.get(handle), (file) => {
        const count = file.read(bytes(pointer, length), { at: offsetOf(low, high) })
        bytes(pointer + count, length - count).fill(0)
        return count < length ? SHORT_READ : OK
      }),
    xWrite: (handle: number, pointer: number, length: number, low: number, high: number) =>
      attempt(open.get(handle), (file) => void file.write(bytes(pointer, length), { at: offsetOf(low, high) })),
    xTruncate: (handle: number, low: number, high: number) =>
      attempt(open.get(handle), (file) => file.truncate(offsetOf(low, high))),
    xSync: (handle: number) => attempt(open.get(handle), (file) => file.flush()),
    xFileSize: (handle: number, out: number) =>
      attempt(open.get(handle), (file) => {
        const size = file.getSize()
        return answer(out, size | 0) || answer(out + 4, Math.floor(size / 2 ** 32))
      }),
    xLock: () => OK,
    xUnlock: () => OK,
    xCheckReservedLock: (_handle: number, out: number) => answer(out, 0),
    xFileControl: () => NOT_FOUND,
    xSectorSize: () => 512,
    // As SQLite assumes on every desktop and phone. It spares padding each commit to a sector.
    xDeviceCharacteristics: () => POWERSAFE_OVERWRITE,
  }
  wasm.vfs_register(vfs, false)
  // Puts the cipher on top, as the default.
  wasm.ccall('sqlite3mc_vfs_create', 'number', ['string', 'number'], [VFS_NAME, 1])
}
