import { checkOptions } from '../../arguments.ts'
import { quoted } from '../../errors.ts'
import { badOption, folderUrl, textOption } from '../../updates/arguments.ts'
import type { Bundle } from '../../updates/bundle.ts'
import { type Digest, textOf } from '../../updates/bytes.ts'
import { damagedDownload, invalidRelease, refusedRelease } from '../../updates/errors.ts'
import { LARGEST_MANIFEST } from '../../updates/format/manifest.ts'
import { runtimeConfigOf, stringIn, versionsIn } from '../../updates/meteor/index-page.ts'
import {
  type Asset,
  PREFIX,
  type Program,
  parseProgram,
  placementOf,
  withoutPrefix,
} from '../../updates/meteor/program.ts'
import { encodedPath } from '../../updates/serving/routes.ts'
import type { Plan, SourceContext, UpdateSource } from '../../updates/source.ts'
import { installCordovaBridge } from './cordova-bridge.ts'
import { followVersions, type Socket } from './ddp.ts'
import { installWebAppLocalServer } from './global.ts'
import { type Unverified, verifiedAsset } from './verify.ts'

export interface MeteorSourceOptions {
  platform: 'ios' | 'android'
  /** The server, with any path prefix. Unless given, the `ROOT_URL` of the current version. */
  url?: string | URL
  /** Meteor's app id. Unless given, that of the built-in app. */
  appId?: string
  /** The Cordova compatibility value of the native app. Unless given, that of the built-in app. */
  nativeVersion?: string
  /** What to do with a file that matches no hash, but has the right ETag. 'refuse' unless given. */
  unverified?: Unverified
}

const LARGEST_INDEX = 16 * 2 ** 20

/** Gives nothing for a `ROOT_URL` that no update could be fetched from. */
function hostOf(rootUrl: string): string | undefined {
  try {
    return new URL(folderUrl(rootUrl, 'ROOT_URL')).hostname
  } catch {
    return undefined
  }
}

/** Meteor's checks of a downloaded index page. Gives its `ROOT_URL`. */
function checkIndex(page: string, version: string, appId: string, currentRoot: string): string {
  const config = runtimeConfigOf(page)
  if (!config) throw invalidRelease('The index page holds no Meteor runtime configuration.')
  if (versionsIn(config).some((found) => found !== version)) {
    throw damagedDownload(`The index page is not of version ${quoted(version)}.`)
  }
  const rootUrl = stringIn(config.ROOT_URL)
  if (!rootUrl || !hostOf(rootUrl)) throw invalidRelease('The index page has no usable ROOT_URL.')
  if (hostOf(rootUrl) === 'localhost' && hostOf(currentRoot) !== 'localhost') {
    throw refusedRelease('The ROOT_URL of the index page has turned into localhost. Set ROOT_URL on the server.')
  }
  if (!stringIn(config.appId)) throw invalidRelease('The index page has no appId.')
  if (config.appId !== appId) throw refusedRelease(`The server runs another app: ${quoted(String(config.appId))}.`)
  return rootUrl
}

export function meteorSourceOn(connect: (url: string) => Promise<Socket>, options: MeteorSourceOptions): UpdateSource {
  checkOptions(options ?? null, 'meteorSource', ['platform', 'url', 'appId', 'nativeVersion', 'unverified'])
  const { platform, unverified = 'refuse' } = options
  if (platform !== 'ios' && platform !== 'android') throw badOption('platform', "'ios' or 'android'")
  if (unverified !== 'refuse' && unverified !== 'trust-etag') throw badOption('unverified', "'refuse' or 'trust-etag'")
  const url = options.url === undefined ? undefined : folderUrl(options.url, 'url')
  for (const name of ['appId', 'nativeVersion'] as const)
    if (options[name] !== undefined) textOption(options[name], name)

  function known(name: string, value: string | undefined): string {
    if (value) return value
    throw badOption(name, 'given to meteorSource, since the built-in app does not state it')
  }
  const rootOf = ({ meteor }: Bundle) => url ?? folderUrl(known('url', meteor?.rootUrl), 'ROOT_URL')
  const appIdOf = ({ meteor }: Bundle) => options.appId ?? meteor?.appId

  async function plan({ version, compatibility, index, assets }: Program, context: SourceContext): Promise<Plan> {
    const { current, http } = context
    const root = rootOf(current)
    const base = root + PREFIX.slice(1)
    const appId = known('appId', appIdOf(current))
    // First, so that a build of another app costs nothing more.
    const page = await http.whole(`${base}/`, LARGEST_INDEX)
    const rootUrl = checkIndex(await textOf([page]), version, appId, current.meteor?.rootUrl ?? root)
    const wanted = (asset: Asset) => {
      const address = `${base}${encodedPath(withoutPrefix(asset.urls[0] as string))}?meteor_dont_serve_index=true`
      const { key, path, size } = asset
      return { key, path, size, fetch: () => verifiedAsset(address, asset, context, unverified) }
    }
    return {
      files: [{ key: index.key, path: index.path, alwaysFetch: true, fetch: () => [page] }, ...assets.map(wanted)],
      describe: (stored) => ({
        version,
        files: [index, ...assets].map((asset) => ({ ...placementOf(asset), ...(stored.get(asset.key) as Digest) })),
        meteor: { appId, rootUrl, compatibility },
      }),
    }
  }

  return {
    kind: 'meteor',
    appId: options.appId,
    nativeVersion: options.nativeVersion,
    pageScript: `(${installCordovaBridge})((${installWebAppLocalServer})(haversackUpdater))\n`,
    async latest(context) {
      const { current, http } = context
      const address = `${rootOf(current)}${PREFIX.slice(1)}/manifest.json`
      const text = await textOf([await http.whole(address, LARGEST_MANIFEST)])
      if (/^\s*</.test(text)) throw invalidRelease(`${address} is HTML. Was the server built with a mobile platform?`)
      const program = await parseProgram(text, address)
      const offered = program.compatibility[platform]
      if (!offered) throw invalidRelease(`${address} has no compatibility value for ${platform}.`)
      const own = known('nativeVersion', options.nativeVersion ?? current.meteor?.compatibility[platform])
      return { version: program.version, compatible: offered === own, plan: () => plan(program, context) }
    },
    listen(current, announce, signal) {
      void followVersions({ root: rootOf(current), appId: appIdOf(current), connect, announce, signal })
    },
  }
}
