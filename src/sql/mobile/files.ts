import { HaversackError } from '../../errors.ts'

/** The app's way to reach files, for backups. Paths are absolute, without `file://`. */
export interface FileAccess {
  read(path: string): Promise<Uint8Array>
  /** Creates the file or replaces it. */
  write(path: string, bytes: Uint8Array): Promise<unknown>
  /** Renames a file within its folder. Nothing is at `to`. */
  rename(from: string, to: string): Promise<unknown>
}

export function readForBackup(files: FileAccess, path: string): Promise<Uint8Array> {
  try {
    new Blob([new Uint8Array(1)])
  } catch (cause) {
    throw new HaversackError(
      'UNSUPPORTED',
      "A backup is a Blob, and this platform's Blob cannot hold bytes. Set globalThis.Blob to one that can.",
      { cause },
    )
  }
  return files.read(path)
}
