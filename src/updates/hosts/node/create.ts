import { join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { badOption, textOption } from '../../arguments.ts'
import { updaterClosed } from '../../failures.ts'
import { Lifecycle } from '../../lifecycle.ts'
import { localLocks } from '../../locks.ts'
import { settingsOf } from '../../settings.ts'
import { onTrial } from '../../state.ts'
import { runsOut } from '../../trial-clock.ts'
import type { Updater, UpdaterOptions } from '../../types.ts'
import { updaterOn } from '../../updater.ts'
import { isInside } from './build-folder.ts'
import { readBuiltIn } from './built-in.ts'
import { nodeCodecs } from './codecs.ts'
import { Pages } from './pages.ts'
import { type AppServer, type ServeOptions, serve } from './server.ts'
import { folderStorage, readFileRange } from './storage.ts'
import { noteUnshown, takeUnshown } from './unshown.ts'

export interface NodeUpdaterOptions extends UpdaterOptions {
  /** The app as it was installed: a build folder, or Meteor's `www`. It is only read. */
  builtIn: string | URL
  /** A folder for downloads and state, which one process uses at a time. */
  directory: string | URL
}

export interface NodeUpdater extends Updater {
  /** Serves the current version on the loopback interface. */
  serve(options?: ServeOptions): Promise<AppServer>
}

const pathOption = (value: unknown, name: string) =>
  value instanceof URL && value.protocol === 'file:' ? fileURLToPath(value) : resolve(textOption(value, name))

export async function createUpdater(options: NodeUpdaterOptions): Promise<NodeUpdater> {
  const settings = settingsOf(options, 'createUpdater', ['builtIn', 'directory'])
  const folder = pathOption(options.builtIn, 'builtIn')
  const directory = pathOption(options.directory, 'directory')
  if (isInside(folder, directory)) throw badOption('directory', 'outside the built-in app')
  const storage = folderStorage(directory)
  const builtIn = await readBuiltIn(folder, storage)
  const pages = new Pages()
  const lifecycle = new Lifecycle(
    {
      builtIn,
      storage,
      codecs: nodeCodecs,
      lock: localLocks(),
      readInPlace: async (bundle, { path }) => (bundle === builtIn ? readFileRange(join(folder, path)) : undefined),
      inUse: async () => ({ versions: pages.versions() }),
    },
    settings.source,
  )
  const { events } = lifecycle

  let trial: object | undefined
  async function timeTrial({ version }: { version: string }): Promise<void> {
    const own = {}
    trial = own
    const expired = await runsOut({
      timeout: settings.startupTimeout,
      phase: async () => (trial !== own ? 'over' : pages.keepFromView(version) ? 'background' : 'foreground'),
      sleep: (milliseconds) => sleep(milliseconds, undefined, { ref: false }),
    })
    if (expired) await lifecycle.expire(version)
  }
  events.on('activate', timeTrial)
  events.on('confirm', async () => {
    const own = trial
    if (!onTrial(await lifecycle.state()) && trial === own) trial = undefined
  })
  events.on('rollback', ({ version }) => pages.reload((shown) => shown === version))
  const unshown = await takeUnshown(storage)
  const state = await lifecycle.launch({ died: (version) => version !== unshown, activate: settings.autoActivate })
  if (onTrial(state) && state.current === unshown) timeTrial({ version: unshown })

  const servers = new Set<AppServer>()
  let closed = false
  const updater = updaterOn(lifecycle, settings, {
    async show(version, reload) {
      if (reload) pages.reload((shown) => shown !== version)
      else if (pages.count > 0) await noteUnshown(storage, version)
    },
    async close() {
      closed = true
      trial = undefined
      await Promise.all([...servers].map((server) => server.close()))
    },
  })
  return {
    ...updater,
    async serve(serveOptions = {}) {
      const server = await serve({ updater, lifecycle, settings, pages, folder, directory }, serveOptions)
      servers.add(server)
      if (!closed) return server
      await server.close()
      throw updaterClosed()
    },
  }
}
