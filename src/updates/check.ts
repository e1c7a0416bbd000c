import { hasCode, quoted } from '../errors.ts'
import { type Bundle, type BundleFile, keyOf } from './bundle.ts'
import { DRAFT, type Draft } from './bundle-store.ts'
import type { UpdaterConfig } from './config.ts'
import { type DownloadJob, download } from './download.ts'
import { damagedDownload, updateStorageError } from './errors.ts'
import { Http } from './http.ts'
import type { Lifecycle } from './lifecycle.ts'
import { writeRecord } from './records.ts'
import type { Offer, SourceContext, WantedFile } from './source.ts'
import { makePending, notePublication, type State, versionsOf } from './state.ts'
import type { CheckResult } from './types.ts'

/** How often one check follows a server that deploys while it downloads. */
const MOST_RESTARTS = 3

/** Asks the source what it has, and makes that the pending version if it may be. */
export function checkForUpdate(lifecycle: Lifecycle, config: UpdaterConfig, closed: AbortSignal): Promise<CheckResult> {
  return lifecycle.host.lock('download', async () => {
    let failed: { version: string; error: unknown } | undefined
    for (let restarts = 0; ; restarts++) {
      if (closed.aborted) throw closed.reason
      const control = new AbortController()
      const abort = () => control.abort(closed.reason)
      closed.addEventListener('abort', abort)
      let offer: Offer | undefined
      try {
        const round = await startRound(lifecycle, config, control)
        offer = await config.source.latest(round.context).catch((error) => Promise.reject(failed?.error ?? error))
        if (failed && offer?.version === failed.version) throw failed.error
        return await round.take(offer)
      } catch (error) {
        const mayBeDeploy = hasCode(error, 'DOWNLOAD_FAILED', 'DOWNLOAD_DAMAGED') && error !== failed?.error
        if (!offer || !mayBeDeploy || restarts >= MOST_RESTARTS) throw error
        failed = { version: offer.version, error }
      } finally {
        closed.removeEventListener('abort', abort)
      }
    }
  })
}

function noteSequence(state: State, scope: string, sequence: number): number {
  const highest = new Map(state.sequences)
  highest.set(scope, Math.max(sequence, highest.get(scope) ?? 0))
  state.sequences = [...highest]
  return highest.get(scope) as number
}

async function startRound(lifecycle: Lifecycle, config: UpdaterConfig, control: AbortController) {
  const { host, bundleStore, events } = lifecycle
  const { builtIn, codecs, storage, folders } = host
  const before = await lifecycle.change((state) => state)
  const bundles = await bundleStore.bundles([...versionsOf(before), builtIn.version])
  const held = bundleStore.filesOf(bundles)
  const context: SourceContext = {
    http: new Http({ ...config, signal: control.signal }, lifecycle.clock),
    codecs,
    maxBytes: config.maxBytes,
    current: bundles.find(({ version }) => version === before.current) ?? builtIn,
    held: bundles,
    bucket: before.bucket,
    has: held.has,
    read: held.read,
    highestSequence: (scope, sequence) => lifecycle.change((state) => noteSequence(state, scope, sequence)),
  }

  async function readStored(file: BundleFile) {
    const content = await held.read(keyOf(file))
    if (!content) throw damagedDownload(`${quoted(file.path)} was removed during the download.`)
    return content
  }

  async function fetchBundle(offer: Offer): Promise<Bundle> {
    const { version } = offer
    const { files: listed, note, describe } = await offer.plan()
    // A file without a signed hash could not be verified later.
    const isDeferred = ({ path, hash }: WantedFile) => hash !== undefined && host.defers?.(path) === true
    const deferred = new Set(listed.filter(isDeferred).map(({ path }) => path))
    const files = listed.filter(({ path }) => !deferred.has(path))
    const draft: Draft = { version, keys: [...files, ...(note ? [note] : [])].map(({ key }) => key) }
    await host.lock('state', () => writeRecord(storage, DRAFT, draft))
    if (note) await bundleStore.store(note.key, [note.content])
    const { maxBytes } = config
    const report: DownloadJob['report'] = (progress) => events.emit('progress', { version, ...progress })
    const bundle = describe(await download({ files, held, bundleStore, codecs, maxBytes, control, report }))
    await folders?.assemble(bundle, readStored).catch((error) => Promise.reject(updateStorageError(error)))
    const marked = bundle.files.map(
      (file): BundleFile => (deferred.has(file.path) ? { ...file, deferred: true } : file),
    )
    const downloaded = { ...bundle, files: marked, downloadSize: context.http.received }
    return host.complete?.(downloaded) ?? downloaded
  }

  async function isHeld(version: string): Promise<boolean> {
    // A host that serves folders can go back to the built-in app for good only by way of a copy.
    return folders && version === builtIn.version ? folders.isComplete(builtIn) : bundleStore.isComplete(version)
  }

  /** What the host added at the download may be why the release failed. */
  async function completeAgain(version: string): Promise<Bundle | undefined> {
    const isRetry = ![before.pending, before.good, builtIn.version].includes(version)
    const bundle = isRetry && (await bundleStore.bundle(version))
    return bundle ? host.complete?.(bundle) : undefined
  }

  const dropDraft = () => storage.remove(DRAFT).catch(() => {})

  async function take(offer: Offer | undefined): Promise<CheckResult> {
    const { current, blocked, pending } = await lifecycle.change((state) => {
      const seen = Math.max(0, ...before.sequences.map(([, highest]) => highest))
      if (offer?.publication !== undefined) notePublication(state, offer.version, offer.publication, seen)
      return state
    })
    const version = offer?.version ?? current
    const named = offer?.label === undefined ? { version } : { version, label: offer.label }
    if (!offer || version === current || blocked.includes(version)) {
      // What was pending has been withdrawn, unless it came from the site.
      await lifecycle.change((state) => {
        if (state.pending !== state.site) state.pending = undefined
      })
      await dropDraft()
      return { status: version === current ? 'up-to-date' : 'blocked', ...named }
    }
    if (!offer.compatible) return { status: 'incompatible', ...named }
    const bundle = (await isHeld(version)) ? await completeAgain(version) : await fetchBundle(offer)
    await lifecycle.change(async (state) => {
      if (bundle) await bundleStore.add(bundle)
      makePending(state, version)
    })
    await dropDraft()
    if (bundle || pending !== version) {
      await lifecycle.removeUnused()
      events.emit('ready', named)
    }
    return { status: 'ready', ...named }
  }

  return { context, take }
}
