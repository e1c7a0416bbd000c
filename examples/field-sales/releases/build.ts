// The Vite build. In an app of your own, this is vite.config.ts.
import { build } from 'vite'
import { APP_ROOT } from './command.ts'
import { variant } from './variants.ts'

export interface Settings {
  LABEL: string
  APP_ID: string
  CHANNEL: string
  PUBLIC_KEY: string
}

export async function buildApp(outDir: string, settings: Settings): Promise<void> {
  // The same source must give the same files, whatever the shell says.
  process.env.NODE_ENV = 'production'
  await build({
    root: APP_ROOT,
    configFile: false,
    logLevel: 'warn',
    plugins: [variant(settings.LABEL)],
    define: Object.fromEntries(
      Object.entries(settings).map(([name, value]) => [`import.meta.env.${name}`, JSON.stringify(value)]),
    ),
    build: {
      outDir,
      emptyOutDir: true,
      reportCompressedSize: false,
      rolldownOptions: { checks: { pluginTimings: false } },
    },
    worker: {
      format: 'es',
      rolldownOptions: {
        output: {
          // A service worker needs a fixed address, at the top of the site.
          entryFileNames: ({ name }) => (name === 'sw' ? 'sw.js' : 'assets/[name]-[hash].js'),
          // With a new signing key its bytes change, so browsers install the site anew.
          postBanner: ({ name }) => (name === 'sw' ? `// ${settings.CHANNEL}` : ''),
        },
      },
    },
  })
}
