export interface AssetUrls {
  /** Where `worker.js` is served, when that is not beside the code. It must be on the page's origin. */
  workerUrl?: string | URL
  /** Where `sqlite.wasm` is served, when that is not beside the code. */
  wasmUrl?: string | URL
}

/** Ends the error for either file, when it is not found. */
export const ASSETS_HELP =
  'With Angular, add { "glob": "{worker.js,sqlite.wasm}", "input": "node_modules/haversack/dist" } to "assets" in angular.json. For other tools, see docs/frameworks.md in the package.'

/** Bundlers find the two files by the exact expressions with `import.meta.url`. */
export function locateAssets({ workerUrl, wasmUrl }: AssetUrls): { spawn(): Worker; wasmUrl: string } {
  const page = globalThis.document?.baseURI ?? location.href
  const found = new URL(wasmUrl ?? new URL('./sqlite.wasm', import.meta.url), page).href
  // The development server of Vite 7 and older moves the code into its cache, and leaves the files behind.
  const wasm = found.replace('/.vite/deps/', '/haversack/dist/')
  const worker = workerUrl ?? (wasm === found ? undefined : wasm.replace('sqlite.wasm', 'worker.js'))
  return {
    wasmUrl: wasm,
    spawn: () =>
      worker
        ? new Worker(worker, { type: 'module' })
        : new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }),
  }
}
