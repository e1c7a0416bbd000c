import { HaversackError, messageOf } from '../../../errors.ts'
import { textOption } from '../../arguments.ts'
import { EVENT_NAMES, Events } from '../../events.ts'
import { settingsOf } from '../../settings.ts'
import type { PageUpdater, Updater, UpdaterOptions } from '../../types.ts'
import { updaterOn } from '../../updater.ts'
import { guardedPage, guardPauser } from './guard.ts'
import { PREFERENCES, Scope } from './shared.ts'
import { fetchBuiltIn } from './site.ts'

export interface WebUpdaterOptions extends UpdaterOptions {
  /** The address of the script that calls `serveApp`, at the top of the app's folder. '/sw.js' unless given. */
  serviceWorker?: string | URL
}

async function activeRegistration(script: string): Promise<ServiceWorkerRegistration> {
  const container = navigator.serviceWorker as ServiceWorkerContainer | undefined
  if (!container || !navigator.locks) {
    throw new HaversackError(
      'UNSUPPORTED',
      'Service workers are not available. Serve the page over HTTPS or from localhost.',
    )
  }
  const failed = (reason: string, cause?: unknown) =>
    new HaversackError('DOWNLOAD_FAILED', `The service worker ${script} could not be installed: ${reason}`, { cause })
  const registration = await container.register(script, { type: 'module' }).catch(async (cause) => {
    // A worker that is already installed must do, also if the browser will not register it again while offline.
    const installed = await container.getRegistration(script)
    if (installed?.active?.scriptURL === new URL(script, location.href).href) return installed
    throw failed(messageOf(cause), cause)
  })
  const worker = registration.active ?? registration.waiting ?? registration.installing
  while (worker && worker.state !== 'activated' && worker.state !== 'redundant') {
    await new Promise((resolve) => worker.addEventListener('statechange', resolve, { once: true }))
  }
  if (worker?.state === 'activated') return registration
  // The worker cannot say what went wrong. Doing its work here tells.
  await new Scope(registration.scope).copySite()
  throw failed('see the console of the worker.')
}

/** `undefined` for a page that came from the network. */
async function pinnedVersion(scope: Scope): Promise<string | undefined> {
  if (!navigator.serviceWorker.controller) return undefined
  try {
    return (await (await fetch(scope.controlUrl('version'))).json()).version
  } catch {
    return undefined
  }
}

export async function createUpdater(options: WebUpdaterOptions): Promise<Updater> {
  const settings = settingsOf(options, 'createUpdater', ['serviceWorker'])
  guardedPage.haversackAllow?.(settings.startupTimeout)
  const { serviceWorker = '/sw.js' } = options
  const script = serviceWorker instanceof URL ? serviceWorker.href : textOption(serviceWorker, 'serviceWorker')
  const scope = new Scope((await activeRegistration(script)).scope)
  let lifecycle = await scope.lifecycle()
  if (!lifecycle) {
    // The cache has been cleared under a worker that stayed.
    await scope.copySite()
    await scope.adoptCopy()
    lifecycle = await scope.lifecycle()
  }
  if (!lifecycle) throw new HaversackError('STORAGE_FAILED', 'The browser does not keep what is put in its cache.')
  const { startupTimeout, autoActivate } = settings
  await scope.write(PREFERENCES, { startupTimeout, autoActivate }).catch(() => {})
  const pinned = await pinnedVersion(scope)
  // After a hard reload the page is whatever the site holds now, which need not be the built-in app.
  const running = pinned ?? (await fetchBuiltIn(scope.url).catch(() => undefined))?.version ?? ''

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
    if (persisted && (await pinnedVersion(scope)) !== pinned) location.reload()
  }
  addEventListener('pageshow', onReturn, { signal })

  const updater = updaterOn(lifecycle, settings, {
    running,
    show(_, reload) {
      if (reload) location.reload()
    },
    setPaused: guardPauser(startupTimeout, async () => {
      if (await lifecycle.endTrial(running, 'unconfirmed')) location.reload()
    }),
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
