import { type BundleFile, INDEX, isHtml } from '../../bundle.ts'
import { fileName } from '../../bundle-store.ts'
import { updateStorageError } from '../../errors.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { noteSite, offerSite } from '../../state.ts'
import type { HeaderSet, SiteHeaders } from './headers.ts'
import { BUILT_IN, NEXT_BUILT_IN, type Scope } from './shared.ts'
import { fetchSiteFile, fetchSiteList, type WebBundle } from './site.ts'

const PARALLEL = 6

/** Stores the files that are missing. Every page and one script are fetched anyway, for their headers. */
async function copyFiles({ url, storage }: Scope, files: readonly BundleFile[]): Promise<SiteHeaders> {
  // Hosts often give the service worker's script, at the top of the folder, headers of its own.
  const scripts = files.filter(({ path }) => /\.m?js$/.test(path) && !/^(?:sw|service-?worker)[^/]*$/i.test(path))
  const [script] = scripts.sort((a, b) => a.size - b.size)
  const received = new Map<string, HeaderSet>()
  const queue = [...files]
  const work = async () => {
    for (let file = queue.pop(); file; file = queue.pop()) {
      const name = fileName(file.hash)
      if (file !== script && !isHtml(file) && (await storage.has(name))) continue
      const { bytes, headers } = await fetchSiteFile(url, file)
      received.set(file.path, headers)
      await storage.write(name, [bytes]).catch((error) => Promise.reject(updateStorageError(error)))
    }
  }
  await Promise.all(Array.from({ length: PARALLEL }, work)).finally(() => queue.splice(0))
  const page = received.get(INDEX) ?? {}
  const pages = files
    .filter(isHtml)
    .map(({ path }) => [path, received.get(path) ?? page] as const)
    .filter(([, headers]) => JSON.stringify(headers) !== JSON.stringify(page))
  return { page, pages, script: (script && received.get(script.path)) ?? {} }
}

async function copy(scope: Scope, bundle: WebBundle): Promise<void> {
  const keep = (value: WebBundle) => scope.lock('state', () => scope.write(NEXT_BUILT_IN, value))
  // A clean-up spares the files of this record. It gets its headers once they are all there.
  await keep(bundle)
  const headers = await copyFiles(
    scope,
    bundle.files.filter(({ deferred }) => !deferred),
  )
  await keep({ ...bundle, headers })
}

/** Copies the site, as the server has it now, into the cache. A copy that breaks off keeps its files for the next. */
export function copySite(scope: Scope): Promise<void> {
  return scope.lock('site', async () => copy(scope, await fetchSiteList(scope.url)))
}

/**
 * Makes the copy the built-in app. If the device has an app already, that stays until the new one has passed a trial,
 * which it gets unless `offer` is `false`.
 */
export async function adoptCopy(scope: Scope, lifecycle: Lifecycle | undefined, offer = true): Promise<void> {
  const { storage } = scope
  const next = await scope.read<WebBundle>(NEXT_BUILT_IN)
  if (!next) return
  if (offer && lifecycle && next.version !== lifecycle.host.builtIn.version) {
    await lifecycle.change((state) => noteSite(state, next.version))
  }
  // A later copy has begun over this worker's own. `followSite` will finish it.
  if (lifecycle && !next.headers) return
  const replace = async () => {
    const last = await scope.read<WebBundle>(BUILT_IN)
    if (last && last.version !== next.version) await lifecycle?.bundleStore.add(last)
    await scope.write(BUILT_IN, next)
    await storage.remove(NEXT_BUILT_IN)
  }
  if (!lifecycle) return scope.lock('state', replace)
  await lifecycle.replaceBuiltIn(replace)
  await lifecycle.change(offerSite)
}

/** Takes up a build that was deployed with the same service worker, which the browser therefore does not install. */
export function followSite(scope: Scope, lifecycle: Lifecycle, offer: boolean): Promise<void> {
  return scope.lock('site', async () => {
    const bundle = await fetchSiteList(scope.url, { retries: 0 })
    if (bundle.version === lifecycle.host.builtIn.version) return
    await copy(scope, bundle)
    await adoptCopy(scope, lifecycle, offer)
  })
}
