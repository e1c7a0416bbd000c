// The Vite build. In an app of your own, this is vite.config.ts.
import haversack, { type PluginOptions } from 'haversack/vite'
import { build } from 'vite'
import { APP_ROOT } from './command.ts'
import { variant } from './variants.ts'

type Source = Pick<PluginOptions, 'appId' | 'channel' | 'publicKey'>

export async function buildApp(outDir: string, label: string, source: Source): Promise<void> {
  // The same source must give the same files, whatever the shell says.
  process.env.NODE_ENV = 'production'
  await build({
    root: APP_ROOT,
    configFile: false,
    logLevel: 'warn',
    plugins: [variant(label), haversack({ ...source, url: '/', serviceWorker: 'src/offline/sw.ts' })],
    define: { 'import.meta.env.LABEL': JSON.stringify(label) },
    build: {
      outDir,
      emptyOutDir: true,
      reportCompressedSize: false,
      rolldownOptions: { checks: { pluginTimings: false } },
    },
  })
}
