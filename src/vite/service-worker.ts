import { createHash } from 'node:crypto'
import { resolve } from 'node:path'
import type { Plugin, ResolvedConfig } from 'vite'
import { invalidArgument } from '../arguments.ts'
import type { ReleaseSourceOptions } from '../updates/sources/release.ts'
import type { PluginOptions } from './options.ts'

/**
 * Builds the worker apart from the app, so that its bytes stay the same from release to release. It is a classic script,
 * since Firefox has module service workers only from version 147.
 */
export async function buildServiceWorker(
  config: ResolvedConfig,
  { serviceWorker, network, headers }: PluginOptions,
  source: ReleaseSourceOptions,
): Promise<string> {
  const { build, normalizePath } = await import('vite')
  const { root, mode, define, envDir, envPrefix } = config
  const entry = normalizePath(resolve(root, serviceWorker ?? 'haversack-service-worker.js'))
  const defaultWorker: Plugin = {
    name: 'haversack:default-worker',
    enforce: 'pre',
    resolveId: (id) => (normalizePath(id) === entry ? entry : undefined),
    load: (id) =>
      id === entry
        ? `import { serveApp } from 'haversack/service-worker'\nserveApp(${JSON.stringify({ network, headers })})`
        : undefined,
  }
  const result = await build({
    ...{ root, mode, envDir, envPrefix },
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    // A library build would leave this in, and a worker has no `process`.
    define: { 'process.env.NODE_ENV': JSON.stringify(config.isProduction ? 'production' : 'development'), ...define },
    resolve: { alias: config.resolve.alias, preserveSymlinks: config.resolve.preserveSymlinks },
    plugins: serviceWorker ? [] : [defaultWorker],
    build: {
      write: false,
      minify: true,
      target: 'es2022',
      lib: { entry, formats: ['iife'], name: 'haversackWorker', fileName: 'sw' },
    },
  })
  const [script, ...others] = [result].flat().flatMap((built) => ('output' in built ? built.output : []))
  if (script?.type !== 'chunk' || others.length > 0) {
    throw invalidArgument('The service worker must build into one script. Import no styles or other workers in it.')
  }
  // With another key or channel the bytes must change, since installed apps could not be told by a release.
  const { appId, url, channel, publicKey } = source
  const stamp = createHash('sha256').update(JSON.stringify([appId, url, channel, publicKey]))
  return `${script.code.trimEnd()}\n// ${stamp.digest('hex').slice(0, 16)}\n`
}
