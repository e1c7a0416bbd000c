import { isAppPage } from '../../app-pages.ts'
import { type BundleFile, CONTROL_FOLDER, isHtml } from '../../bundle.ts'
import { chunksOf } from '../../bytes.ts'
import { withScript } from '../../serving/inject.ts'
import { plainAnswer, respond } from '../../serving/respond.ts'
import { fileAt, headersFor, pageFor } from '../../serving/routes.ts'
import { cachingOf } from '../../site-list.ts'
import { onTrial, type State } from '../../state.ts'
import { Contents } from './contents.ts'
import { allowScript, type HeaderSet, headersOf } from './headers.ts'
import type { Pin, Pins } from './pins.ts'
import type { Scope } from './shared.ts'
import { SignIn } from './sign-in.ts'
import type { WebBundle } from './site.ts'
import { answerControl } from './worker-control.ts'
import type { Trials } from './worker-trials.ts'
import type { FetchEvent } from './worker-types.ts'

export const CONTROL = `/${CONTROL_FOLDER}/`

const MOST_BUNDLES = 8

/** Answers the requests within the worker's scope. A navigation reads a few small records, however large the app is. */
export class App {
  readonly trials: Trials
  readonly #scope: Scope
  readonly #pins: Pins
  readonly #ownHeaders: HeaderSet
  readonly #contents: Contents
  readonly #signIn: SignIn
  readonly #bundles = new Map<string, WebBundle>()

  constructor(scope: Scope, pins: Pins, trials: Trials, ownHeaders: HeaderSet) {
    this.trials = trials
    this.#scope = scope
    this.#pins = pins
    this.#ownHeaders = ownHeaders
    this.#contents = new Contents(scope)
    this.#signIn = new SignIn(scope.url)
  }

  get #builtIn(): WebBundle {
    return this.trials.lifecycle.host.builtIn
  }

  async #bundle(version: string): Promise<WebBundle | undefined> {
    if (version === this.#builtIn.version) return this.#builtIn
    const bundle = this.#bundles.get(version) ?? (await this.trials.lifecycle.bundleStore.bundle(version))
    if (this.#bundles.size >= MOST_BUNDLES) this.#bundles.clear()
    if (bundle) this.#bundles.set(version, bundle)
    return bundle
  }

  async #current(state?: State): Promise<WebBundle> {
    const bundle = await this.#bundle((state ?? (await this.trials.lifecycle.state())).current)
    if (!bundle) await this.trials.lifecycle.repair()
    return bundle ?? this.trials.lifecycle.currentBundle()
  }

  async answer(event: FetchEvent, path: string): Promise<Response> {
    const { request, clientId, resultingClientId } = event
    if (path.startsWith(CONTROL)) return answerControl(this.trials, this.#pins, event, this.#scope.url)
    if (request.destination === 'document') return this.#navigate(event, path)
    const pin = await this.#pins.of(clientId)
    const bundle = (pin?.version && (await this.#bundle(pin.version))) || (await this.#current())
    if (resultingClientId) await this.#pins.add({ client: resultingClientId, version: pin?.version ?? bundle.version })
    else if (clientId && !pin) await this.#pins.assume(bundle.version, [clientId])
    // A page that is no version on this device is better off with the site's files.
    const foreign = pin?.version === '' && (await this.#fromNetwork(request).catch(() => undefined))
    if (foreign && foreign.status !== 404) return foreign
    const file =
      fileAt(bundle.files, path) ?? (request.mode === 'navigate' ? pageFor(bundle, path, 'document') : undefined)
    return this.#serve(event, bundle, file)
  }

  async #navigate(event: FetchEvent, path: string): Promise<Response> {
    const { request, resultingClientId: client } = event
    const find = (bundle: WebBundle) => fileAt(bundle.files, path) ?? pageFor(bundle, path, 'document')
    const { lifecycle } = this.trials
    const before = await this.#current()
    if (await this.#signIn.isWanted(request, fileAt(before.files, path) !== undefined)) {
      const response = await fetch(request).catch(() => undefined)
      if (response && client && response.type !== 'opaqueredirect') await this.#pins.add({ client, version: '' })
      if (response) return response
    }
    const asked = find(before)
    if (!asked || !isHtml(asked)) return this.#serve(event, before, asked)
    const isApp = await isAppPage(this.#scope.storage, before, asked)
    const open = async (state: State) => {
      // Each try of a release may come with other headers.
      if (onTrial(state)) this.#bundles.delete(state.current)
      const bundle = await this.#current(state)
      const pin: Pin = { client: client ?? '', version: bundle.version, stage: isApp ? 'served' : undefined }
      if (client) await this.#pins.add(pin)
      return { bundle, pin, guarded: onTrial(state) }
    }
    const { bundle, pin, guarded } = await (isApp ? this.trials.launch(open) : lifecycle.state().then(open))
    if (isApp) event.waitUntil(Promise.all([this.trials.watch(pin), this.#signIn.ask()]))
    return this.#serve(event, bundle, find(bundle), guarded)
  }

  async #serve(event: FetchEvent, bundle: WebBundle, file: BundleFile | undefined, guarded = false): Promise<Response> {
    const { request } = event
    const builtIn = this.#builtIn
    if (!file || (file.deferred && builtIn.rules && cachingOf(builtIn.rules)(file.path) === 'never')) {
      return this.#fromNetwork(request)
    }
    const blob = await this.#contents.of(file, builtIn)
    if (!blob) return bundle === builtIn ? this.#fromNetwork(request) : this.#lost(event, file)
    const headers = {
      ...headersOf(bundle.headers ?? builtIn.headers, file),
      ...this.#ownHeaders,
      ...headersFor(bundle, file, new URL(request.url), this.#scope.url.slice(0, -1)),
      // The browser's memory cache knows nothing of versions.
      'cache-control': 'no-store',
    }
    if (guarded && isHtml(file)) {
      const [guard, nonce] = [this.#scope.controlUrl('guard.js'), crypto.randomUUID()]
      const page = withScript(new Uint8Array(await blob.arrayBuffer()), guard, nonce)
      return new Response(page, { headers: allowScript(headers, guard, nonce) })
    }
    const read = (start: number, end: number) => chunksOf(blob.slice(start, end).stream())
    return respond(request, { size: file.size, etag: file.hash, headers, read })
  }

  /** For a file of a download that is neither in the cache nor to be had. */
  async #lost({ request, resultingClientId }: FetchEvent, file: BundleFile): Promise<Response> {
    if (file.deferred) return plainAnswer(504, 'This file is not cached, and could not be fetched.')
    const isLeft = await this.trials.repair(resultingClientId)
    return isLeft && request.destination === 'document'
      ? Response.redirect(request.url)
      : plainAnswer(404, 'Not found.')
  }

  /** A host that answers every path with its index would otherwise hand HTML to a script tag. */
  async #fromNetwork(request: Request): Promise<Response> {
    const fetching = fetch(request)
    const response = await fetching.catch(() => undefined)
    this.#signIn.note(response)
    if (!['script', 'style', 'worker', 'sharedworker'].includes(request.destination)) return fetching
    const isHtmlAnswer = response?.headers.get('content-type')?.startsWith('text/html')
    return response && !isHtmlAnswer ? response : plainAnswer(404, 'Not found.')
  }
}
