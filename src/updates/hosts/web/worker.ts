import { checkOptions, isRecord } from '../../../arguments.ts'
import { systemClock } from '../../../clock.ts'
import { badOption } from '../../arguments.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import { liftBlocks } from '../../state.ts'
import { Pins } from './pins.ts'
import { BUILT_IN, Scope, type WorkerServices } from './shared.ts'
import { fetchPageHeaders } from './site.ts'
import { adoptCopy, copySite } from './site-copy.ts'
import { App, CONTROL } from './worker-app.ts'
import { hearGuard } from './worker-control.ts'
import { Trials } from './worker-trials.ts'
import type { WorkerGlobals } from './worker-types.ts'

export interface ServeAppOptions {
  /** Starts of paths that always go to the network, such as the server's own pages: `['/admin/']`. */
  network?: readonly string[]
  /** Added to every file of the app. They replace the site's security headers of the same name. */
  headers?: Record<string, string>
}

/**
 * Makes this service worker serve the app, offline too. Call it at the top of the worker's script.
 *
 * @example
 * serveApp({ network: ['/admin/'] })
 */
export function serveApp(options: ServeAppOptions = {}): void {
  checkOptions(options, 'serveApp', ['network', 'headers'])
  const { network = [], headers = {} } = options
  if (!Array.isArray(network) || !network.every((path) => /^\//.test(path)))
    throw badOption('network', 'an array of paths')
  if (!isRecord(headers)) throw badOption('headers', 'an object')
  const ownHeaders = Object.fromEntries(new Headers(headers))
  const worker = globalThis as unknown as WorkerGlobals
  const scope = new Scope(worker.registration.scope)
  const pins = new Pins(scope, worker.clients, systemClock)
  const services: WorkerServices = { fetchesLater: () => true, pageHeaders: () => fetchPageHeaders(scope.url) }
  const appOn = (lifecycle?: Lifecycle) =>
    lifecycle && new App(scope, pins, new Trials(scope, pins, lifecycle), ownHeaders)
  let opening: Promise<App | undefined> | undefined

  /** With `anew`, it notices a cache that has been cleared. */
  async function open(anew: boolean): Promise<App | undefined> {
    const app = await opening
    if (app && (!anew || (await scope.storage.has(BUILT_IN)))) return app
    opening = scope.lifecycle(services).then(appOn)
    return opening
  }

  async function activate(): Promise<void> {
    const last = (await open(true))?.trials.lifecycle
    const lastVersion = last?.host.builtIn.version
    // On a full disk the app that the device has goes on.
    await adoptCopy(scope, last).catch(() => {})
    const lifecycle = (await open(true))?.trials.lifecycle
    // The last worker may be what made those releases fail.
    if (lifecycle?.host.builtIn.version !== lastVersion) await lifecycle?.change(liftBlocks).catch(() => {})
    await worker.clients.claim()
    // These pages came from the site, as did the copy. Each checks for itself that it is the same build.
    if (lifecycle) await pins.assume(lifecycle.host.builtIn.version)
  }

  worker.addEventListener('install', (event) => event.waitUntil(copySite(scope)))
  worker.addEventListener('activate', (event) => event.waitUntil(activate()))
  worker.addEventListener('message', (event) => event.waitUntil(hearGuard(pins, event.data)))
  worker.addEventListener('fetch', (event) => {
    const { request } = event
    const path = scope.pathOf(request.url)
    if (path === undefined || network.some((start) => new URL(request.url).pathname.startsWith(start))) return
    if (!['GET', 'HEAD'].includes(request.method) && !path.startsWith(CONTROL)) return
    // That is a question for the browser's own cache.
    if (request.cache === 'only-if-cached') return
    const answering = open(request.destination === 'document').then((app) => app?.answer(event, path) ?? fetch(request))
    // If the browser's storage fails, the site itself still works.
    event.respondWith(answering.catch(() => fetch(request)))
  })
}
