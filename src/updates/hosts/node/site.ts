import { join } from 'node:path'
import { collect } from '../../../encoding.ts'
import { isAppPage } from '../../app-pages.ts'
import { type Bundle, type BundleFile, isHtml, keyOf } from '../../bundle.ts'
import { fileName } from '../../bundle-store.ts'
import { withScript } from '../../serving/inject.ts'
import { plainAnswer, respond } from '../../serving/respond.ts'
import { fileAt, headersFor, pageFor } from '../../serving/routes.ts'
import type { App } from './app.ts'
import { pageScriptUrl } from './control.ts'
import { cookieOf, setCookie } from './gate.ts'
import { readFileRange, statFile } from './storage.ts'

/** Makes the function that answers for the app's own files. */
export function siteOf({ lifecycle, config, pages, trial, folder, directory }: App) {
  const { builtIn } = lifecycle.host
  const inBuiltIn = new Map([...builtIn.files, ...(builtIn.shared ?? [])].map((file) => [keyOf(file), file]))
  let last = builtIn

  async function bundleOf(version: string | undefined): Promise<Bundle | undefined> {
    const bundle = version === last.version ? last : version && (await lifecycle.bundleStore.bundle(version))
    if (bundle) last = bundle
    return bundle || undefined
  }

  async function isReload({ headers, url }: Request): Promise<boolean> {
    if (/max-age=0|no-cache/.test(headers.get('cache-control') ?? '')) return true
    if (headers.get('sec-fetch-site') !== 'same-origin' || !(await lifecycle.state()).pending) return false
    const { pathname, search } = new URL(url)
    return pages.isReplacing(pathname + search)
  }

  /** A page load is the moment to switch, unless that would pull another page from under its user. */
  async function bundleForPage(request: Request): Promise<Bundle> {
    const leaving = config.autoActivate && (await isReload(request)) ? 1 : 0
    const activate = config.autoActivate && pages.count <= leaving
    const { current } = await lifecycle.launch({ ended: () => undefined, activate, verify: false })
    return (await bundleOf(current)) ?? builtIn
  }

  /** Until it reloads, a page gets the files of the version that it loaded. */
  async function bundleForFile(request: Request, url: URL): Promise<Bundle> {
    const shown = await bundleOf(cookieOf(request, url, 'version'))
    return shown ?? (await bundleOf((await lifecycle.state()).current)) ?? builtIn
  }

  async function locate(bundle: Bundle, file: BundleFile): Promise<string | undefined> {
    const original = inBuiltIn.get(keyOf(file))
    const locations = [join(directory, fileName(keyOf(file))), ...(original ? [join(folder, original.path)] : [])]
    for (const location of bundle === builtIn ? locations.reverse() : locations) {
      if ((await statFile(location))?.size === file.size) return location
    }
    return undefined
  }

  return async function answer(request: Request, url: URL, path: string): Promise<Response> {
    const destination = request.headers.get('sec-fetch-dest') ?? ''
    const find = (bundle: Bundle) =>
      fileAt(bundle.files, path) ?? fileAt(builtIn.shared, path) ?? pageFor(bundle, path, destination)
    let bundle = await bundleForFile(request, url)
    // Following a link to a download or an image leaves the page as it is.
    const asked = find(bundle)
    const isPageLoad = destination === 'document' && isHtml(asked)
    const isApp = isPageLoad && asked && (await isAppPage(lifecycle.host.storage, bundle, asked))
    if (isApp) bundle = await bundleForPage(request)
    else if (isPageLoad) bundle = await lifecycle.currentBundle()
    const file = find(bundle)
    const location = file && (await locate(bundle, file))
    if (file && !location && (await lifecycle.repair()) && isPageLoad) return answer(request, url, path)
    if (!file || !location) return plainAnswer(404, 'Not found.')
    const headers = headersFor(bundle, file, url, url.origin)
    if (!isPageLoad || !isHtml(file)) {
      const read = (start: number, end: number) => readFileRange(location, start, end)
      return respond(request, { size: file.size, etag: file.etag ?? file.hash, headers, read })
    }
    const id = crypto.randomUUID()
    if (isApp) {
      pages.load(id, bundle.version)
      await trial.noteShown()
    }
    const page = withScript(await collect(readFileRange(location)), pageScriptUrl(bundle.version, id, file.path))
    const response = new Response(page, { headers: { ...headers, 'cache-control': 'no-store' } })
    return setCookie(response, url, 'version', bundle.version)
  }
}
