import { checkOptions, isRecord } from '../../../arguments.ts'
import { badOption } from '../../arguments.ts'
import { type Bundle, type BundleFile, CONTROL_FOLDER, isHtml, keyOf } from '../../bundle.ts'
import { chunksOf } from '../../bytes.ts'
import { withScript } from '../../serving/inject.ts'
import { plainAnswer, respond } from '../../serving/respond.ts'
import { decodedPath, fileAt, headersFor, pageFor } from '../../serving/routes.ts'
import { fileName } from '../../shelf.ts'
import { onTrial } from '../../state.ts'
import { Pins } from './pins.ts'
import { Scope } from './shared.ts'
import { fetchBuiltInFile } from './site.ts'
import { Trials } from './worker-trials.ts'
import type { FetchEvent, WorkerGlobals } from './worker-types.ts'

export interface ServeAppOptions {
  /** Starts of paths that always go to the network, such as a sign-in page of the server: `['/auth/']`. */
  network?: readonly string[]
  /** Added to every file of the app, since the server's own headers are not kept. */
  headers?: Record<string, string>
}

const CONTROL = `/${CONTROL_FOLDER}/`

/** A host that answers every path with its index would otherwise hand HTML to a script tag. */
async function fromNetwork(request: Request): Promise<Response> {
  if (!['script', 'style', 'worker', 'sharedworker'].includes(request.destination)) return fetch(request)
  const response = await fetch(request).catch(() => undefined)
  return response && !response.headers.get('content-type')?.startsWith('text/html')
    ? response
    : plainAnswer(404, 'Not found.')
}

/** Makes this service worker serve the app, offline too. Call it at the top of the worker's script. */
export function serveApp(options: ServeAppOptions = {}): void {
  checkOptions(options, 'serveApp', ['network', 'headers'])
  const { network = [], headers: ownHeaders = {} } = options
  if (!Array.isArray(network) || !network.every((path) => /^\//.test(path)))
    throw badOption('network', 'an array of paths')
  if (!isRecord(ownHeaders)) throw badOption('headers', 'an object')
  const worker = globalThis as unknown as WorkerGlobals
  const scope = new Scope(worker.registration.scope)
  const root = scope.url.slice(0, -1)
  const pins = new Pins(scope, worker.clients)
  const bundles = new Map<string, Bundle>()
  let trials: Trials | undefined

  /** With `anew`, it notices a cache that has been cleared or filled again. */
  async function open(anew: boolean): Promise<Trials | undefined> {
    if (trials && !anew) return trials
    const lifecycle = await scope.lifecycle()
    bundles.clear()
    if (lifecycle?.host.builtIn.version !== trials?.lifecycle.host.builtIn.version) {
      trials = lifecycle && new Trials(scope, pins, lifecycle)
    }
    return trials
  }

  async function bundleOf({ lifecycle }: Trials, pinned: string | undefined): Promise<Bundle> {
    const bundle = pinned && (bundles.get(pinned) ?? (await lifecycle.shelf.bundle(pinned)))
    if (bundle) bundles.set(bundle.version, bundle)
    return bundle || lifecycle.currentBundle()
  }

  async function contentOf({ lifecycle }: Trials, file: BundleFile): Promise<Blob | undefined> {
    const name = fileName(keyOf(file))
    const stored = await scope.storage.blob(name).catch(() => undefined)
    if (stored?.size === file.size) return stored
    await scope.storage.remove(name)
    const original = lifecycle.host.builtIn.files.find(({ hash }) => hash === file.hash)
    const bytes = original && (await fetchBuiltInFile(scope.url, original).catch(() => undefined))
    if (bytes) await scope.storage.write(name, [bytes]).catch(() => {})
    return bytes && new Blob([bytes])
  }

  async function control(app: Trials, { clientId }: FetchEvent, name: string, version: string): Promise<Response> {
    const pinned = await pins.versionOf(clientId)
    if (name === 'guard.js')
      return new Response(await app.guard(version), { headers: { 'content-type': 'text/javascript' } })
    if (name === 'expire' && pinned === version) {
      return new Response(null, { status: (await app.expire(version, clientId)) ? 205 : 204 })
    }
    if (name !== 'version') return plainAnswer(404, 'Not found.')
    await app.forgetClosedPages()
    return new Response(JSON.stringify({ version: pinned }))
  }

  async function answer(event: FetchEvent, url: URL, path: string): Promise<Response> {
    const { request, clientId, resultingClientId } = event
    const isDocument = request.destination === 'document'
    const app = await open(isDocument)
    if (!app) return fetch(request)
    if (path.startsWith(CONTROL))
      return control(app, event, path.slice(CONTROL.length), url.searchParams.get('version') ?? '')
    const find = (bundle: Bundle) =>
      fileAt(bundle.files, path) ?? (request.mode === 'navigate' ? pageFor(bundle, path, 'document') : undefined)
    let bundle = await bundleOf(app, isDocument ? undefined : await pins.versionOf(clientId))
    let guarded = false
    if (isDocument && isHtml(find(bundle))) {
      // One at a time, or a second tab would take a trial that has only just begun for a dead one.
      await scope.lock('launch', async () => {
        const state = await app.launch()
        bundle = await bundleOf(app, state.current)
        guarded = onTrial(state)
        if (resultingClientId) await pins.add(resultingClientId, bundle.version)
      })
      if (guarded) event.waitUntil(app.watch(bundle.version))
    } else if (resultingClientId && !isDocument) await pins.add(resultingClientId, bundle.version, true)

    const file = find(bundle)
    if (!file) return fromNetwork(request)
    const blob = await contentOf(app, file)
    if (!blob) return bundle === app.lifecycle.host.builtIn ? fromNetwork(request) : plainAnswer(404, 'Not found.')
    // The browser's memory cache knows nothing of versions.
    const headers = { ...ownHeaders, ...headersFor(bundle, file, url, root), 'cache-control': 'no-store' }
    if (guarded && isHtml(file)) {
      const guard = `${scope.controlUrl('guard.js')}?version=${encodeURIComponent(bundle.version)}`
      return new Response(withScript(new Uint8Array(await blob.arrayBuffer()), guard), { headers })
    }
    const read = (start: number, end: number) => chunksOf(blob.slice(start, end).stream())
    return respond(request, { size: file.size, etag: file.hash, headers, read })
  }

  async function activate(): Promise<void> {
    await scope.adoptCopy()
    const lifecycle = (await open(true))?.lifecycle
    await lifecycle?.state()
    await worker.clients.claim()
    // These pages came from the site, as did the copy.
    if (lifecycle) await pins.addAll(lifecycle.host.builtIn.version)
  }

  worker.addEventListener('install', (event) => event.waitUntil(scope.copySite()))
  worker.addEventListener('activate', (event) => event.waitUntil(activate()))
  worker.addEventListener('fetch', (event) => {
    const { request } = event
    const url = new URL(request.url)
    const path = request.url.startsWith(scope.url)
      ? decodedPath(url.pathname.slice(new URL(scope.url).pathname.length - 1))
      : undefined
    if (path === undefined || network.some((start) => url.pathname.startsWith(start))) return
    if (!['GET', 'HEAD'].includes(request.method) && !path.startsWith(CONTROL)) return
    // If the browser's storage fails, the site itself still works.
    event.respondWith(answer(event, url, path).catch(() => fetch(request)))
  })
}
