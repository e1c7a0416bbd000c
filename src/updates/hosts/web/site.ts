import type { Bytes } from '../../../encoding.ts'
import { HaversackError, quoted } from '../../../errors.ts'
import type { Bundle, BundleFile } from '../../bundle.ts'
import { textOf } from '../../bytes.ts'
import { DEFAULTS } from '../../config.ts'
import { damagedDownload } from '../../errors.ts'
import { bundleOf, LARGEST_MANIFEST, MANIFEST_FILE, parseManifest } from '../../format/manifest.ts'
import { Http, type HttpConfig } from '../../http.ts'
import { encodedPath } from '../../serving/routes.ts'
import { cachingOf, parseRules, type SiteRules } from '../../site-list.ts'
import { type HeaderSet, type SiteHeaders, securityHeaders } from './headers.ts'
import { isSignedOut } from './sign-in.ts'
import { originalOf } from './snippet.ts'
import { timeoutSignal } from './timeout.ts'

/** A version as a browser keeps it. What an earlier Haversack stored has neither rules nor headers. */
export interface WebBundle extends Bundle {
  readonly rules?: SiteRules
  readonly headers?: SiteHeaders
}

type Limits = Partial<Pick<HttpConfig, 'retries' | 'requestTimeout' | 'fetch'>>

export const newHttp = (config?: Limits): Http =>
  new Http({ ...DEFAULTS, retries: 2, signal: new AbortController().signal, ...config })

/** Reads the manifest of the built-in app. */
export async function describeBuiltIn(read: () => Promise<string>): Promise<Bundle> {
  try {
    return await bundleOf(parseManifest(await read(), MANIFEST_FILE))
  } catch (cause) {
    if (!(cause instanceof HaversackError)) throw cause
    throw new HaversackError(cause.code, `${cause.message} Run \`haversack prepare\` on the build folder.`, { cause })
  }
}

/** Describes the build that the site holds now. */
export async function fetchSiteList(root: string, config?: Limits): Promise<WebBundle> {
  // The list is asked for often and seldom changes, so the browser may revalidate its copy.
  const http = newHttp({ ...config, fetch: (url, init) => fetch(url, { ...init, cache: 'no-cache' }) })
  let text = ''
  const { version, files } = await describeBuiltIn(async () => {
    text = await textOf([await http.whole(root + MANIFEST_FILE, LARGEST_MANIFEST)])
    return text
  })
  const rules = parseRules(text)
  const caching = cachingOf(rules)
  const marked = files.map((file): BundleFile => (caching(file.path) === 'ahead' ? file : { ...file, deferred: true }))
  return { version, files: marked, rules }
}

export async function fetchSiteFile(root: string, file: BundleFile, config?: Limits) {
  let headers: HeaderSet = {}
  const sent = await newHttp(config).whole(root + encodedPath(file.path), file.size + 2 ** 20, (received) => {
    headers = securityHeaders(received)
  })
  const bytes: Bytes | undefined = await originalOf(sent, file)
  if (bytes) return { bytes, headers }
  throw damagedDownload(
    `${quoted(file.path)} is not what ${MANIFEST_FILE} lists. Run \`haversack prepare\` last, and serve files unchanged or leave them out with --exclude.`,
  )
}

const HEADERS_MS = 3000

/** The security headers of the site's index, if it answers soon, without a detour, and not with a sign-in page. */
export async function fetchPageHeaders(root: string): Promise<HeaderSet | undefined> {
  const init = { method: 'HEAD', cache: 'no-store', redirect: 'error', signal: timeoutSignal(HEADERS_MS) } as const
  const [response, signedOut] = await Promise.all([fetch(root, init), isSignedOut(root, HEADERS_MS)]).catch(() => [])
  return response?.ok && !signedOut ? securityHeaders(response.headers) : undefined
}
