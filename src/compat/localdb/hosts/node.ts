import { basename, dirname, resolve } from 'node:path'
import type { FileSystem } from '../manager.ts'
import { FilesEngine } from './node-files.ts'

export const nodeFileSystem: FileSystem = {
  resolve: (path) => resolve(path),
  locateStore: (path) => ({ directory: dirname(path), name: basename(path) }),
  filesEngine: (folder) => new FilesEngine(folder),
}
