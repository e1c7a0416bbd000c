import { HaversackError, messageOf } from '../../errors.ts'

export interface AssetUrls {
  /** Where `worker.js` is served, when that is not beside the code. It must be on the page's origin. */
  workerUrl?: string | URL
  /** Where `sqlite.wasm` is served, when that is not beside the code. */
  wasmUrl?: string | URL
}

/** Ends the error for either file, when it is not found. */
export const ASSETS_HELP = [
  'With Angular, add { "glob": "{worker.js,sqlite.wasm}", "input": "node_modules/haversack/dist" } to "assets" in angular.json.',
  "With Expo, add `import 'haversack/inline-wasm'` to the app.",
  'For other tools, see docs/frameworks.md in the package.',
].join(' ')

let inlineWasmUrl: (() => string) | undefined

/** Replaces the default place of `sqlite.wasm`. */
export function setInlineWasm(url: () => string): void {
  inlineWasmUrl = url
}

/** Some development servers move the code into a cache, and leave the two files behind. Gives the folder that has them. */
function originalFolder(wasm: string, page: string): URL | undefined {
  // Vite 7 and older
  if (wasm.includes('/.vite/deps/')) return new URL('.', wasm.replace('/.vite/deps/', '/haversack/dist/'))
  // Angular 21 and older, which serves the "assets" of angular.json at the page's base
  if (wasm.includes('/vite/deps/')) return new URL('.', page)
  return undefined
}

/** A bundle that is a classic script, as esbuild's is by default, has no `import.meta.url`. */
const scriptUrl = (globalThis.document?.currentScript as HTMLScriptElement | null | undefined)?.src

/** Tries the place that the bundler gave a file, and then the script's folder. */
function orBesideScript<T>(file: string, usual: () => T, at: (url: URL) => T): T {
  try {
    return usual()
  } catch (cause) {
    try {
      return at(new URL(file, scriptUrl))
    } catch {
      throw unreachable(file, cause)
    }
  }
}

function unreachable(file: string, cause: unknown): HaversackError {
  return new HaversackError(
    'UNSUPPORTED',
    `Haversack cannot load ${file} (${messageOf(cause)}). Serve worker.js and sqlite.wasm from the page's origin, and pass \`driver: webDriver({ workerUrl, wasmUrl })\` from 'haversack/web'.`,
    { cause },
  )
}

function workerAt(url: string | URL): Worker {
  try {
    return new Worker(url, { type: 'module' })
  } catch (cause) {
    throw unreachable('worker.js', cause)
  }
}

/** Bundlers find the two files by the exact expressions with `import.meta.url`. */
export function locateAssets({ workerUrl, wasmUrl }: AssetUrls): { spawn(): Worker; wasmUrl: string } {
  const page = globalThis.document?.baseURI ?? location.href
  const bundledWasm = () => new URL('./sqlite.wasm', import.meta.url)
  const bundledWorker = () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })
  const wasm = new URL(wasmUrl ?? inlineWasmUrl?.() ?? orBesideScript('sqlite.wasm', bundledWasm, (url) => url), page)
    .href
  const folder = wasmUrl ? undefined : originalFolder(wasm, page)
  const worker = workerUrl ?? (folder && new URL('worker.js', folder))
  return {
    wasmUrl: folder ? new URL('sqlite.wasm', folder).href : wasm,
    spawn: () => (worker ? workerAt(worker) : orBesideScript('worker.js', bundledWorker, workerAt)),
  }
}
