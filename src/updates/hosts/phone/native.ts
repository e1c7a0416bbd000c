import type { Bytes } from '../../../encoding.ts'

/** The folder in which iOS looks for a saved version at launch, whatever path was saved. */
export const SNAPSHOTS = 'ionic_built_snapshots'

/** Files under the app's own folder that is not backed up. Writes are not atomic, and make missing folders. */
export interface PhoneFiles {
  read(path: string): Promise<Bytes | undefined>
  write(path: string, content: Bytes, append: boolean): Promise<void>
  size(path: string): Promise<number | undefined>
  /** Within one folder, to a name that is free. */
  rename(from: string, to: string): Promise<void>
  copy(from: string, to: string): Promise<void>
  /** Of a folder that is missing, nothing. */
  list(path: string): Promise<string[]>
  /** A file or a whole folder, if it is there. */
  remove(path: string): Promise<void>
  absolute(path: string): Promise<string>
}

/** What Capacitor and the Ionic WebView each do in their own way. */
export interface Native {
  readonly files: PhoneFiles
  servedPath(): Promise<string>
  /** Code for the guard script that serves the folder at an absolute path, or else the built-in app. */
  switchCode(path: string | undefined): string
  serve(path: string): Promise<void>
  /** Missing where the WebView cannot go back to the built-in app, and needs a copy of it. */
  serveBuiltIn?(): Promise<void>
  persist(): Promise<void>
  /** `undefined` if it is out of reach. `served` says whether the WebView is showing the built-in app. */
  readBuiltIn(path: string, served: boolean): Promise<Bytes | undefined>
  /** Adds what the platform's bridge needs to a version's folder. */
  addBridge?(folder: string): Promise<void>
}
