import { HaversackError, quoted } from '../errors.ts'
import type { Digest } from './bytes.ts'
import { invalidRelease } from './errors.ts'

export const INDEX = 'index.html'
/** The hosts answer URLs under this folder themselves. */
export const CONTROL_FOLDER = '__haversack'

const MOST_FILES = 50_000
const LONGEST_PATH = 1024

/** How a file is served, where its path does not say it all. */
export interface Placement {
  readonly path: string
  /** Decoded URL paths. Without them, the file is served at its path. */
  readonly urls?: readonly string[]
  readonly type?: string
  readonly etag?: string
  readonly cacheable?: boolean
  readonly sourceMapUrl?: string
}

export interface BundleFile extends Placement, Digest {
  /** What the file is stored under, when that is not its hash. */
  readonly key?: string
  /** Set if the download left it out. The bundle is complete without it. */
  readonly deferred?: true
}

export interface MeteorFacts {
  readonly appId?: string
  readonly rootUrl?: string
  readonly compatibility: { readonly ios?: string; readonly android?: string }
}

/** One complete version of the app. */
export interface Bundle {
  readonly version: string
  readonly label?: string
  /** The bytes that the check which completed it received. */
  readonly downloadSize?: number
  readonly files: readonly BundleFile[]
  /** Files of the built-in app that every version may load, such as `cordova.js`. */
  readonly shared?: readonly BundleFile[]
  readonly meteor?: MeteorFacts
}

export const keyOf = (file: BundleFile): string => file.key ?? file.hash
export const isHtml = (file: Placement | undefined): boolean => /\.html?$/.test(file?.path ?? '')
export const urlsOf = (file: Placement): readonly string[] => file.urls ?? [`/${file.path}`]

/** Passes only a relative path that stays inside its bundle on every platform. */
export function checkPath(path: string): string {
  const parts = path.split('/')
  const escapes = parts.some((part) => /^[. ]*$/.test(part)) || /^[a-z]:|[\\\p{Cc}]/iu.test(path)
  if (!escapes && parts[0] !== CONTROL_FOLDER && path.length <= LONGEST_PATH) return path
  throw invalidRelease(`The path ${quoted(path)} is not allowed in a bundle.`)
}

export function checkFileCount(count: number): void {
  if (count <= MOST_FILES) return
  throw new HaversackError('LIMIT_EXCEEDED', `A bundle may have ${MOST_FILES} files, and this has more.`)
}
