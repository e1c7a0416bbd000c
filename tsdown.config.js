import { readFileSync } from 'node:fs'
import { defineConfig } from 'tsdown'

const common = { platform: 'neutral', target: 'es2022', logLevel: 'warn', checks: { pluginTimings: false } }
const WA_SQLITE = 'node_modules/@journeyapps/wa-sqlite'

/** SQLite's loader names its own copy of the wasm, which bundlers would go looking for. The worker hands it ours. */
const withoutDefaultWasm = {
  name: 'without-default-wasm',
  transform: (code, id) =>
    id.endsWith('mc-wa-sqlite.mjs')
      ? code.replace('new URL("mc-wa-sqlite.wasm",import.meta.url).href', '""')
      : undefined,
}

/** Fills in the constant of src/entry/inline-wasm.ts. */
const inlineWasm = {
  name: 'inline-wasm',
  renderChunk: (code, { fileName }) =>
    fileName === 'inline-wasm.js'
      ? code.replace('SQLITE_WASM_BASE64', `"${readFileSync(`${WA_SQLITE}/dist/mc-wa-sqlite.wasm`, 'base64')}"`)
      : undefined,
}

export const workerConfig = {
  ...common,
  entry: { worker: 'src/sql/web/worker/main.ts' },
  deps: { onlyBundle: ['@journeyapps/wa-sqlite'] },
  plugins: [withoutDefaultWasm],
  // SQLite's loader reads it only to find its wasm. Expo turns it into a global that a worker lacks.
  define: { 'import.meta.url': '""' },
  minify: true,
  dts: false,
  copy: [
    { from: `${WA_SQLITE}/dist/mc-wa-sqlite.wasm`, rename: 'sqlite.wasm' },
    { from: `${WA_SQLITE}/LICENSE`, rename: 'sqlite.LICENSE' },
  ],
}

export default defineConfig([
  {
    ...common,
    entry: [{ '*': 'src/entry/*.ts' }, { cli: 'src/cli/main.ts' }],
    // What is bundled in is a development dependency, so that a page can load dist/ without a bundler.
    deps: { neverBundle: [/^node:/], onlyBundle: ['eventsource-parser', 'mrmime'] },
    plugins: [inlineWasm],
    dts: true,
    copy: [
      { from: 'node_modules/mrmime/license', rename: 'mrmime.LICENSE' },
      { from: 'node_modules/eventsource-parser/LICENSE', rename: 'eventsource-parser.LICENSE' },
    ],
  },
  workerConfig,
  {
    ...common,
    // For `importScripts`, in a browser with no module service workers.
    entry: 'src/entry/service-worker.ts',
    format: 'iife',
    outputOptions: { entryFileNames: 'service-worker.global.js', name: 'haversack' },
    deps: { onlyBundle: ['mrmime'] },
    minify: true,
    dts: false,
  },
  {
    ...common,
    entry: 'src/compat/jsonstore/hosts/global.ts',
    format: 'iife',
    outputOptions: { entryFileNames: 'jsonstore.global.js' },
    // A classic script has none. This one always tells the driver where its files are.
    define: { 'import.meta.url': '""' },
    minify: true,
    dts: false,
  },
])
