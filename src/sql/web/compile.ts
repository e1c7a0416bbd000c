export async function compileWasm(url: string): Promise<WebAssembly.Module> {
  const response = await fetch(url)
  if (!response.ok) throw new Error(`HTTP ${response.status}`)
  return response.headers.get('content-type') === 'application/wasm'
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer())
}

const modules = new Map<string, Promise<WebAssembly.Module | undefined>>()

/**
 * Compiles SQLite once for all of a page's workers, and while the first of them starts. Gives `undefined` on a failure,
 * and the worker then tries for itself: its content security policy may allow what the page's does not.
 */
export function sharedWasm(url: string): Promise<WebAssembly.Module | undefined> {
  const module = modules.get(url) ?? compileWasm(url).catch(() => void modules.delete(url))
  modules.set(url, module)
  return module
}
