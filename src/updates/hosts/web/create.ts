import { HaversackError } from '../../../errors.ts'
import { createMutex } from '../../../mutex.ts'
import { noteAppPage } from '../../app-pages.ts'
import { parseUpdaterOptions } from '../../config.ts'
import { EVENT_NAMES, Events } from '../../events.ts'
import type { Lifecycle } from '../../lifecycle.ts'
import type { PageUpdater, Updater, UpdaterOptions } from '../../types.ts'
import { updaterOn } from '../../updater.ts'
import { guardedPage, guardPauser } from './guard.ts'
import { isPageOf, type Loaded, loadedSoFar, ownFileIn } from './identify.ts'
import { activeScope, scriptOption, type TrustedUrl } from './register.ts'
import { PREFERENCES, type Preferences, type Scope, SOURCE, type VersionAnswer } from './shared.ts'
import { fetchSiteList } from './site.ts'
import { adoptCopy, copySite } from './site-copy.ts'
import { WorkerLink } from './worker-link.ts'

export interface WebUpdaterOptions extends UpdaterOptions {
  /** The address of the script that calls `serveApp`, at the top of the app's folder. '/sw.js' unless given. */
  serviceWorker?: string | URL | TrustedUrl
}

/** Longer than the worker of the first Haversack watches a trial. It knows no pause. */
const OUTLASTS_OLD_WORKER_MS = 300_000

async function openLifecycle(scope: Scope, link: WorkerLink): Promise<Lifecycle> {
  let lifecycle = await scope.lifecycle(link)
  if (!lifecycle) {
    // The cache has been cleared under a worker that stayed.
    await copySite(scope)
    await adoptCopy(scope, await scope.lifecycle(link))
    lifecycle = await scope.lifecycle(link)
  }
  if (lifecycle) return lifecycle
  throw new HaversackError('STORAGE_FAILED', 'The browser does not keep what is put in its cache.')
}

/** The page's version, or '' if it came from the network and is a build that has since been replaced. */
async function findRunning(scope: Scope, lifecycle: Lifecycle, pin: VersionAnswer, loaded: Loaded) {
  if (pin.version && !pin.assumed) return pin.version
  // After a hard reload the page is whatever the site holds now, which need not be the built-in app.
  const bundle = pin.version
    ? await lifecycle.bundleStore.bundle(pin.version)
    : await fetchSiteList(scope.url, { retries: 0, requestTimeout: 2000 }).catch(() => lifecycle.host.builtIn)
  return bundle && (await isPageOf(scope, bundle, loaded)) ? bundle.version : ''
}

/**
 * Installs the service worker, and gives the updater of the app that it serves. `source` is required, unless
 * `haversack/vite` supplies it.
 *
 * @example
 * const updater = await createUpdater({ source: releaseSource({ url, appId: 'shop', publicKey }) })
 * updater.watch()
 * await updater.confirm()
 */
export async function createUpdater(options: Partial<WebUpdaterOptions> = {}): Promise<Updater> {
  const config = parseUpdaterOptions(options as UpdaterOptions, 'createUpdater', ['serviceWorker'])
  const { startupTimeout, autoActivate, maxBytes, source } = config
  guardedPage.haversackAllow?.(startupTimeout)
  const loaded = await loadedSoFar()
  const scope = await activeScope(scriptOption(options.serviceWorker ?? '/sw.js'), config.requestTimeout)
  const link = new WorkerLink(scope)
  const lifecycle = await openLifecycle(scope, link)

  const inTurn = createMutex()
  const keep = (name: string, value: object) => inTurn(() => scope.write(name, value)).catch(() => {})
  const preferences: Preferences = { startupTimeout, autoActivate, maxBytes }
  await keep(PREFERENCES, preferences)
  if (source.options && !(await scope.read(SOURCE))) await keep(SOURCE, source.options)
  const pin = await link.version()
  const running = await findRunning(scope, lifecycle, pin, loaded)
  if (pin.version && running === '') await link.tell('foreign')
  const pinned = pin.version && running
  const ownFile = ownFileIn(scope, (await lifecycle.bundleStore.bundle(running)) ?? lifecycle.host.builtIn)
  if (ownFile) await noteAppPage(scope.storage, ownFile.path)

  const events = new Events()
  const channel = scope.openChannel()
  channel.onmessage = ({ data: [name, event] }) => events.emit(name, event)
  const stops = EVENT_NAMES.map((name) =>
    lifecycle.events.on(name, (event) => {
      events.emit(name, event)
      if (name !== 'error' && !listening.signal.aborted) channel.postMessage([name, event])
    }),
  )
  const listening = new AbortController()
  const { signal } = listening
  // A page that returns from the back-forward cache was taken for closed, and its files may be gone.
  const onReturn = async ({ persisted }: PageTransitionEvent) => {
    if (persisted && (await link.version()).version !== pinned) location.reload()
  }
  addEventListener('pageshow', onReturn, { signal })

  const pauseGuard = guardPauser(startupTimeout, async () => {
    if (await lifecycle.endTrial(running, 'unconfirmed')) location.reload()
  })
  const updater = updaterOn(lifecycle, config, {
    running,
    show(_, reload) {
      if (reload) location.reload()
    },
    setPaused(paused) {
      pauseGuard(paused)
      link.tell(paused ? 'paused' : 'resumed')
      if (!link.isCurrent)
        keep(PREFERENCES, paused ? { ...preferences, startupTimeout: OUTLASTS_OLD_WORKER_MS } : preferences)
    },
    async confirmed() {
      guardedPage.haversackDisarm?.()
      if (source.options) await keep(SOURCE, source.options)
    },
    tell: (news) => link.tell(news),
    close() {
      for (const stop of stops) stop()
      listening.abort()
      channel.close()
    },
  })
  return { ...updater, on: (name, listener) => events.on(name, listener) }
}

/** In a page that the Node host serves, gives the updater of that host. */
export function connectUpdater(): PageUpdater {
  const { haversackUpdater } = globalThis as { haversackUpdater?: PageUpdater }
  if (haversackUpdater) return haversackUpdater
  throw new HaversackError(
    'UNSUPPORTED',
    'This page does not come from `updater.serve()`. In a browser, use createUpdater.',
  )
}
