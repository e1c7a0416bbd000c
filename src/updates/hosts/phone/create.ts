import { HaversackError } from '../../../errors.ts'
import type { Bundle, BundleFile } from '../../bundle.ts'
import { textOf } from '../../bytes.ts'
import type { UpdaterConfig } from '../../config.ts'
import { updateStorageError } from '../../errors.ts'
import { MANIFEST_FILE } from '../../format/manifest.ts'
import type { Storage } from '../../host.ts'
import { Lifecycle } from '../../lifecycle.ts'
import { localLocks } from '../../locks.ts'
import { readRecord, writeRecord } from '../../records.ts'
import { onTrial } from '../../state.ts'
import type { Updater } from '../../types.ts'
import { updaterOn } from '../../updater.ts'
import { webCodecs } from '../web/codecs.ts'
import { guardedPage, guardPauser } from '../web/guard.ts'
import { describeBuiltIn } from '../web/site.ts'
import { lastEnding, noteNotShown, phoneGuard } from './evidence.ts'
import { folderOf, versionFolders } from './folders.ts'
import { type Native, SNAPSHOTS } from './native.ts'
import { savedFolders } from './saved.ts'
import { phoneStorage } from './storage.ts'

const BUILT_IN = 'built-in'

/** Capacitor hides the built-in app once it serves a folder, so what was learnt of it is kept. */
async function findBuiltIn(native: Native, storage: Storage, served: boolean): Promise<Bundle> {
  const manifest = await native.readBuiltIn(MANIFEST_FILE, served)
  const known = await readRecord<Bundle>(storage, BUILT_IN).catch(() => undefined)
  // With that record lost too, this stand-in starts a new state, which leads back to the built-in app.
  if (!manifest && !served) return known ?? { version: 'unknown', files: [] }
  const builtIn = await describeBuiltIn(async () => {
    if (manifest) return textOf([manifest])
    throw new HaversackError('RELEASE_INVALID', `The built-in app has no ${MANIFEST_FILE}.`)
  })
  if (known?.version !== builtIn.version) await writeRecord(storage, BUILT_IN, builtIn).catch(() => {})
  return builtIn
}

/**
 * The updater lives in the page, so each page load is a launch. The WebView is told to start in a folder only after that
 * version has confirmed: a cold start during a trial lands in the last good version, which counts the failure.
 */
export async function phoneUpdater(native: Native, config: UpdaterConfig): Promise<Updater> {
  guardedPage.haversackAllow?.(config.startupTimeout)
  const { files } = native
  const storage = phoneStorage(files)
  const name = /\/(bundle-[0-9a-f]{32})\/?$/.exec(await native.servedPath())?.[1]
  const servedFolder = name && `${SNAPSHOTS}/${name}`
  const builtIn = await findBuiltIn(native, storage, !servedFolder)
  const saved = await savedFolders(storage, servedFolder)
  const folders = versionFolders(native, saved.list)

  async function readInPlace(bundle: Bundle, file: BundleFile) {
    const original = bundle === builtIn ? await native.readBuiltIn(file.path, !servedFolder) : undefined
    return original ? [original] : folders.read(bundle, file)
  }
  const lifecycle = new Lifecycle(
    { builtIn, storage, folders, readInPlace, codecs: webCodecs, lock: localLocks(), inUse: async () => ({}) },
    config.source,
  )
  const isServed = async (version: string) =>
    servedFolder ? servedFolder === (await folderOf(version)) : version === builtIn.version

  /** `undefined` stands for the built-in app itself. */
  async function pathOf(version: string): Promise<string | undefined> {
    if (version === builtIn.version && !(await folders.isComplete(builtIn))) {
      if (native.serveBuiltIn) return undefined
      await folders.assemble(builtIn, async (file) => (await readInPlace(builtIn, file)) ?? [])
    }
    return files.absolute(await folderOf(version))
  }

  async function show(version: string): Promise<void> {
    try {
      const [state, path] = [await lifecycle.state(), await pathOf(version)]
      if (!path) return await native.serveBuiltIn?.()
      if (onTrial(state)) {
        const goBack = native.switchCode(await pathOf(state.good))
        await folders.setGuard(version, phoneGuard(config.startupTimeout, goBack))
        noteNotShown()
      } else await folders.setGuard(version, '').catch(() => {})
      await native.serve(path)
    } catch (error) {
      throw updateStorageError(error)
    }
  }

  const { current, good } = await lifecycle.launch({
    ended: async (version) => ((await isServed(version)) ? undefined : lastEnding()),
    activate: config.autoActivate,
  })
  const staying = await isServed(current)
  // If the switch cannot be made, this page goes on as it is.
  if (!staying) await show(current).catch((error) => setTimeout(() => lifecycle.events.emit('error', error)))

  return updaterOn(lifecycle, config, {
    running: staying ? current : (await isServed(good)) ? good : '',
    show,
    setPaused: guardPauser(config.startupTimeout, async () => {
      if (await lifecycle.endTrial(current, 'unconfirmed')) await show(good)
    }),
    async confirmed() {
      guardedPage.haversackDisarm?.()
      if (!servedFolder) return
      await folders.setGuard(current, '').catch(() => {})
      if (await saved.add(servedFolder)) await native.persist()
    },
  })
}
