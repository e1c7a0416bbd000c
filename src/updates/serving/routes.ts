import { type Bundle, type BundleFile, INDEX, urlsOf } from '../bundle.ts'
import { knownType, ONE_YEAR, typeOf } from './respond.ts'

const tables = new WeakMap<readonly BundleFile[], Map<string, BundleFile>>()

export function fileAt(files: readonly BundleFile[] = [], path: string): BundleFile | undefined {
  let table = tables.get(files)
  if (!table) {
    table = new Map(files.flatMap((file) => urlsOf(file).map((url) => [url, file])))
    tables.set(files, table)
  }
  return table.get(path) ?? (path.endsWith('/') ? table.get(path + INDEX) : undefined)
}

/** `undefined` for a path with a malformed escape. */
export function decodedPath(pathname: string): string | undefined {
  try {
    return decodeURIComponent(pathname)
  } catch {
    return undefined
  }
}

export const encodedPath = (path: string): string => path.split('/').map(encodeURIComponent).join('/')

export const isPage = (destination: string): boolean => ['document', 'iframe', 'frame'].includes(destination)

/**
 * The page for a path that names no file, if it may be a route of the app. `destination` is what the browser says the
 * request is for.
 */
export function pageFor({ files }: Bundle, path: string, destination: string): BundleFile | undefined {
  if (/\.(?:[cm]?js|css|wasm|map)$|^\/favicon\.ico$/i.test(path)) return undefined
  const mayBePage = ['', 'empty'].includes(destination) && (knownType(path) ?? 'text/html') === 'text/html'
  if (!isPage(destination) && !mayBePage) return undefined
  return fileAt(files, `${path}/`) ?? fileAt(files, `${path}.html`) ?? fileAt(files, '/')
}

/** `root` is the address that the bundle's paths follow, with no final slash. */
export function headersFor({ files }: Bundle, file: BundleFile, url: URL, root: string): Record<string, string> {
  const versioned = url.search !== '' || /[0-9a-f]{40}/.test(url.pathname)
  const map = file.sourceMapUrl ?? `/${file.path}.map`
  const mapUrl = fileAt(files, map) && root + encodedPath(map)
  return {
    'content-type': file.type ?? typeOf(file.path),
    'cache-control': file.cacheable && versioned ? ONE_YEAR : 'no-cache',
    ...(mapUrl && { 'x-sourcemap': mapUrl, sourcemap: mapUrl }),
  }
}
