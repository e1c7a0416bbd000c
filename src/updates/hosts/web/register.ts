import { HaversackError, messageOf } from '../../../errors.ts'
import { pause } from '../../../pause.ts'
import { textOption } from '../../arguments.ts'
import { Scope } from './shared.ts'
import { copySite } from './site-copy.ts'

/** A `TrustedScriptURL`, for which TypeScript has no type. */
export interface TrustedUrl {
  toJSON(): string
}

interface TrustedTypes {
  isScriptURL(value: unknown): boolean
  createPolicy(name: string, rules: { createScriptURL(url: string): string }): { createScriptURL(url: string): unknown }
}

const { trustedTypes } = globalThis as { trustedTypes?: TrustedTypes }

/** A page may make a policy of one name only once. */
let policy: ReturnType<TrustedTypes['createPolicy']> | undefined

export type Script = string | TrustedUrl

export function scriptOption(value: unknown): Script {
  if (trustedTypes?.isScriptURL(value)) return value as TrustedUrl
  return value instanceof URL ? value.href : textOption(value, 'serviceWorker')
}

/** Each form is tried only if those before it fail, so that a page with no need of a policy makes none. */
function* formsOf(script: Script): Generator<[script: unknown, type: WorkerType]> {
  yield [script, 'module']
  let trusted: unknown = script
  try {
    if (typeof script === 'string' && trustedTypes) {
      policy ??= trustedTypes.createPolicy('haversack', { createScriptURL: (url) => url })
      trusted = policy.createScriptURL(script)
    }
  } catch {
    // The page allows no policy of that name.
  }
  if (trusted !== script) yield [trusted, 'module']
  // Firefox has module workers only from 147.
  yield [trusted, 'classic']
}

async function register(script: Script): Promise<ServiceWorkerRegistration> {
  const reasons = new Set<string>()
  let cause: unknown
  for (const [url, type] of formsOf(script)) {
    try {
      return await navigator.serviceWorker.register(url as string, { type })
    } catch (error) {
      reasons.add(messageOf(error))
      cause ??= error
    }
  }
  throw notInstalled(script, [...reasons].join(' '), cause)
}

const notInstalled = (script: Script, reason: string, cause?: unknown) =>
  new HaversackError('DOWNLOAD_FAILED', `The service worker ${script} could not be installed: ${reason}`, { cause })

async function isActivated(worker: ServiceWorker | null): Promise<boolean> {
  while (worker && worker.state !== 'activated' && worker.state !== 'redundant') {
    await new Promise((resolve) => worker.addEventListener('statechange', resolve, { once: true }))
  }
  return worker?.state === 'activated'
}

/** Gives the scope of the worker, once that is active. Only a first visit waits for the network. */
export async function activeScope(script: Script, requestTimeout: number): Promise<Scope> {
  const container = navigator.serviceWorker as ServiceWorkerContainer | undefined
  if (!container || !navigator.locks) {
    throw new HaversackError(
      'UNSUPPORTED',
      'Service workers are not available. Serve the page over HTTPS or from localhost.',
    )
  }
  const url = new URL(String(script), document.baseURI)
  const installed = await container.getRegistration(url.href).catch(() => undefined)
  if (installed?.scope === new URL('.', url).href && (await isActivated(installed.active))) {
    // Registering waits behind the browser's own check of the script, which never ends on a connection that stalls.
    if (installed.active?.scriptURL !== url.href) register(script).catch(() => {})
    return new Scope(installed.scope)
  }
  const settled = new AbortController()
  const registering = register(script).finally(() => settled.abort())
  await Promise.race([registering, pause(requestTimeout, settled.signal)])
  if (!settled.signal.aborted) throw notInstalled(script, `no answer came in ${requestTimeout} ms.`)
  const registration = await registering
  const scope = new Scope(registration.scope)
  if (await isActivated(registration.active ?? registration.waiting ?? registration.installing)) return scope
  // The worker cannot say what went wrong. Doing its work here tells.
  await copySite(scope)
  throw notInstalled(script, 'see the console of the worker.')
}
