import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { badOption, textOption } from '../../arguments.ts'
import { parseUpdaterOptions } from '../../config.ts'
import { updaterClosed } from '../../errors.ts'
import { Lifecycle } from '../../lifecycle.ts'
import { localLocks } from '../../locks.ts'
import type { Updater, UpdaterOptions } from '../../types.ts'
import { updaterOn } from '../../updater.ts'
import { isInside } from './build-folder.ts'
import { readBuiltIn } from './built-in.ts'
import { nodeCodecs } from './codecs.ts'
import { Pages } from './pages.ts'
import { type AppServer, type ServeOptions, serve } from './server.ts'
import { folderStorage, readFileRange } from './storage.ts'
import { Trial } from './trial.ts'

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
  const config = parseUpdaterOptions(options, 'createUpdater', ['builtIn', 'directory'])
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
    config.source,
  )
  const trial = new Trial(lifecycle, pages, config, directory)
  lifecycle.events.on('rollback', ({ version }) => pages.reload((shown) => shown === version))
  await trial.launch()

  const servers = new Set<AppServer>()
  let closed = false
  const updater = updaterOn(lifecycle, config, {
    async show(version, reload) {
      if (reload) pages.reload((shown) => shown !== version)
      else if (pages.count > 0) await trial.noteUnshown(version)
    },
    setPaused(paused) {
      trial.paused = paused
    },
    async close() {
      closed = true
      await trial.close()
      await Promise.all([...servers].map((server) => server.close()))
    },
  })
  return {
    ...updater,
    async serve(serveOptions = {}) {
      const server = await serve({ updater, lifecycle, config, pages, trial, folder, directory }, serveOptions)
      servers.add(server)
      if (!closed) return server
      await server.close()
      throw updaterClosed()
    },
  }
}
