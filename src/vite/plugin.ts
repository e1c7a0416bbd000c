import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Plugin, ResolvedConfig } from 'vite'
import { invalidArgument } from '../arguments.ts'
import { prepareFolder } from '../cli/release/site-list.ts'
import type { ReleaseSourceOptions } from '../updates/sources/release.ts'
import { idleUpdater } from './idle-updater.ts'
import { checkPluginOptions, type PluginOptions, sourceOptions } from './options.ts'
import { buildServiceWorker } from './service-worker.ts'

const UPDATES = 'haversack/updates'
/** What the app gets when it imports `UPDATES`: the same, with a `createUpdater` that knows the plugin's options. */
const WRAPPER = '\0haversack-updates'
const WORKER = 'sw.js'

const IDLE_MODULE = `export * from '${UPDATES}'
export const createUpdater = async () => (${idleUpdater})()
`

const builtModule = (source: ReleaseSourceOptions, workerFile: string) => `import * as updates from '${UPDATES}'
export * from '${UPDATES}'
const source = ${JSON.stringify(source)}
export const createUpdater = async (options = {}) =>
  updates.createUpdater({
    ...options,
    serviceWorker: options.serviceWorker ?? import.meta.ROLLUP_FILE_URL_${workerFile},
    source: options.source ?? updates.releaseSource({ ...source, url: new URL(source.url, location.href) }),
  })
`

function checkSite({ base, publicDir }: ResolvedConfig): void {
  if (/^(?:https?:)?\/\//.test(base)) {
    throw invalidArgument("Vite's `base` must be a path, since a service worker serves only its own origin.")
  }
  if (publicDir && existsSync(join(publicDir, WORKER))) {
    throw invalidArgument(
      `The plugin writes ${WORKER}. Move yours out of ${publicDir}, and name it in \`serviceWorker\`.`,
    )
  }
}

/**
 * Makes a Vite app start offline and update itself. A build gets the service worker and the list of files, and
 * `createUpdater` needs no options. Under `vite dev` the updater is idle.
 *
 * @example
 * export default { plugins: [haversack({ appId: 'shop', url: 'https://updates.example.com', publicKey: 'keys/public.pem' })] }
 */
export function haversack(options: PluginOptions): Plugin {
  checkPluginOptions(options)
  let config: ResolvedConfig
  let source: ReleaseSourceOptions
  let workerFile = ''
  let written: string | undefined

  return {
    name: 'haversack',
    enforce: 'pre',
    applyToEnvironment: ({ config: { consumer } }) => consumer === 'client',

    configResolved(resolved) {
      config = resolved
    },

    // Only a build needs the key, so `vite dev` runs before there is one.
    async buildStart() {
      if (config.command !== 'build') return
      checkSite(config)
      source = await sourceOptions(options, config.root)
      const script = await buildServiceWorker(config, options, source)
      workerFile = this.emitFile({ type: 'asset', fileName: WORKER, source: script })
    },

    resolveId(id, importer, how) {
      // The scan for dependencies must see the real module, or the dev server would find it late and reload.
      const isScan = 'scan' in how && how.scan
      return id === UPDATES && importer !== WRAPPER && !isScan ? WRAPPER : undefined
    },

    load(id) {
      if (id === WRAPPER) return config.command === 'build' ? builtModule(source, workerFile) : IDLE_MODULE
      return undefined
    },

    writeBundle({ dir }) {
      written = dir
    },

    // Last of all, since the list holds the hashes of what other plugins write too.
    closeBundle: {
      order: 'post',
      sequential: true,
      async handler() {
        const folder = written
        written = undefined
        if (folder) await prepareFolder(folder, { exclude: options.exclude, lazy: options.lazy })
      },
    },
  }
}
