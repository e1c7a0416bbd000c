import { isRecord } from '../../arguments.ts'
import { quoted } from '../../errors.ts'
import { isCount } from '../arguments.ts'
import { checkFileCount, checkPath, INDEX, type MeteorFacts, type Placement } from '../bundle.ts'
import { hashOf } from '../bytes.ts'
import { invalidRelease } from '../errors.ts'
import { parseObject } from '../format/json.ts'
import { stringIn } from './index-page.ts'

export const PROGRAM = 'program.json'
export const PREFIX = '/__cordova'
/** The folder of `www` that holds the built-in bundle. */
export const APPLICATION = 'application/'

const TYPES = new Map([
  ['js', 'text/javascript'],
  ['dynamic js', 'text/javascript'],
  ['css', 'text/css'],
  ['json', 'application/json'],
])

/** One file of a Meteor build, with all the URLs that the manifest lists it under. `etag` is Meteor's `hash`. */
export interface Asset extends Placement {
  readonly urls: string[]
  readonly key: string
  readonly size?: number
  readonly sri?: string
  /** Meteor gives no hash of a map's own bytes. */
  readonly isSourceMap: boolean
}

export interface Program {
  readonly version: string
  readonly compatibility: MeteorFacts['compatibility']
  readonly index: Asset
  readonly assets: readonly Asset[]
}

export const withoutPrefix = (url: string): string => url.replace(/^(?:\/__cordova)+(?=\/|$)/, '') || '/'

function urlPath(url: string): string {
  const path = url.replace(/\?.*/s, '')
  return `/${checkPath(path.replace(/^\//, ''))}`
}

/** Reads `program.json`, or the `manifest.json` that a server makes of it. */
export async function parseProgram(text: string, what: string): Promise<Program> {
  const { format, version: given, cordovaCompatibilityVersions: native, manifest = [] } = parseObject(text, what)
  if (format !== undefined && format !== 'web-program-pre1') {
    throw invalidRelease(`${what} has the unknown format ${quoted(String(format))}.`)
  }
  const version = stringIn(given)
  if (!version || version.length > 256) throw invalidRelease(`${what} has no version of up to 256 characters.`)
  if (!Array.isArray(manifest)) throw invalidRelease(`${what} lists no files.`)
  checkFileCount(manifest.length)

  const byPath = new Map<string, Omit<Asset, 'key'>>()
  const add = (asset: Omit<Asset, 'key'>) => {
    const duplicate = byPath.get(checkPath(asset.path))
    if (!duplicate) byPath.set(asset.path, asset)
    else if (duplicate.etag && asset.etag && duplicate.etag !== asset.etag) {
      throw invalidRelease(`${what} gives ${quoted(asset.path)} two hashes.`)
    } else duplicate.urls.push(...asset.urls.filter((url) => !duplicate.urls.includes(url)))
  }
  for (const entry of manifest as unknown[]) {
    if (!isRecord(entry) || !stringIn(entry.where)) throw invalidRelease(`${what} has an entry with no \`where\`.`)
    if (entry.where !== 'client') continue
    const [path, url, type, map, mapUrl] = ['path', 'url', 'type', 'sourceMap', 'sourceMapUrl'].map((name) =>
      stringIn(entry[name]),
    )
    if (!path || !url || !type) throw invalidRelease(`${what} has an entry with no \`path\`, \`url\` or \`type\`.`)
    const sourceMapUrl = map && mapUrl ? urlPath(mapUrl) : undefined
    add({
      path,
      urls: [urlPath(url)],
      type: TYPES.get(type),
      etag: stringIn(entry.hash),
      cacheable: entry.cacheable === true,
      sourceMapUrl,
      size: isCount(entry.size) ? entry.size : undefined,
      sri: stringIn(entry.sri),
      isSourceMap: type === 'json' && path.endsWith('.map') && !entry.sri && entry.size === undefined,
    })
    if (map && sourceMapUrl)
      add({ path: map, urls: [sourceMapUrl], type: 'application/json', cacheable: true, isSourceMap: true })
  }

  const assets: Asset[] = []
  for (const asset of byPath.values()) {
    // A map's URL holds the hash of its script. Any other file without a hash may change with each version.
    const token = asset.etag ?? (asset.isSourceMap ? '' : version)
    assets.push({ ...asset, key: await hashOf(JSON.stringify([withoutPrefix(asset.urls[0] as string), token])) })
  }
  const index = { path: INDEX, urls: ['/'], key: await hashOf(JSON.stringify(['/', version])), isSourceMap: false }
  const { ios, android } = isRecord(native) ? native : {}
  return { version, compatibility: { ios: stringIn(ios), android: stringIn(android) }, index, assets }
}

/** What a bundle keeps of an asset. */
export function placementOf({ size, sri, isSourceMap, ...kept }: Asset): Placement & { key: string } {
  return kept
}
