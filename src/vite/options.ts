import { readFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import { checkOptions, invalidArgument, isRecord } from '../arguments.ts'
import { messageOf } from '../errors.ts'
import { badOption, textOption } from '../updates/arguments.ts'
import { type ReleaseSourceOptions, releaseSource } from '../updates/sources/release.ts'

export interface PluginOptions extends ReleaseSourceOptions {
  /** The address of `haversack serve` or of the published folder. One that starts with `/` is on the site itself. */
  url: string | URL
  /** The text of public.pem, or the path to it from Vite's root. Give several while changing keys. */
  publicKey: string | readonly string[]
  /** Globs of files that are never cached. */
  exclude?: readonly string[]
  /** Globs of files that are cached on first use. */
  lazy?: readonly string[]
  /** Starts of paths that always go to the network, such as `['/auth/']`. */
  network?: readonly string[]
  /** Added to every file that the service worker serves. */
  headers?: Record<string, string>
  /** The path to a worker of your own, which calls `serveApp` itself. */
  serviceWorker?: string
}

const SOURCE = ['appId', 'url', 'publicKey', 'channel', 'nativeVersion', 'minSequence'] as const
const LISTS = ['exclude', 'lazy', 'network'] as const

export function checkPluginOptions(options: PluginOptions): void {
  checkOptions(options ?? null, 'the haversack plugin', [...SOURCE, ...LISTS, 'headers', 'serviceWorker'])
  for (const name of LISTS) {
    const list = options[name] ?? []
    if (!Array.isArray(list) || !list.every((item) => typeof item === 'string'))
      throw badOption(name, 'an array of strings')
  }
  const { network, headers, serviceWorker } = options
  if (network?.some((path) => !path.startsWith('/'))) throw badOption('network', 'an array of paths that start with /')
  if (headers !== undefined && !isRecord(headers)) throw badOption('headers', 'an object')
  if (serviceWorker === undefined) return
  textOption(serviceWorker, 'serviceWorker')
  if (network || headers) throw invalidArgument('With `serviceWorker`, give `network` and `headers` to its `serveApp`.')
}

async function keyText(key: unknown, root: string): Promise<string> {
  const text = textOption(key, 'publicKey')
  if (text.includes('-----BEGIN')) return text
  return readFile(resolve(root, text), 'utf8').catch((cause) => {
    throw invalidArgument(`\`publicKey\` is neither a key nor a file that can be read: ${messageOf(cause)}.`)
  })
}

/** The options of the page's `releaseSource`. They are checked here, so that no private key gets into a build. */
export async function sourceOptions(options: PluginOptions, root: string): Promise<ReleaseSourceOptions> {
  const { appId, url, channel, nativeVersion, minSequence } = options
  const publicKey = await Promise.all([options.publicKey].flat().map((key) => keyText(key, root)))
  const source = { appId, url, publicKey, channel, nativeVersion, minSequence }
  releaseSource({ ...source, url: /^\/(?!\/)/.test(String(url)) ? `http://localhost${url}` : url })
  return source
}
