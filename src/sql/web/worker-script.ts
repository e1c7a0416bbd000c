import { type AssetUrls, locateAssets } from './assets.ts'
import { storageRealm } from './realm.ts'

/** Only the worker's own code has this: a bundler's loader, or a captive portal's page, would not run from a copy. */
const MARK = 'sqlite3mc_vfs_create'

const scripts = new Map<string, WorkerScript>()

/** Starts workers. It keeps a copy of their code, so that later ones need no network and are of the page's release. */
export class WorkerScript {
  readonly wasmUrl: string
  readonly #spawn: () => Worker
  #url: string | undefined
  #copy: string | undefined
  #wantsCopy = true

  private constructor({ spawn, wasmUrl }: ReturnType<typeof locateAssets>) {
    this.wasmUrl = wasmUrl
    this.#spawn = spawn
  }

  static at(urls: AssetUrls): WorkerScript {
    const assets = locateAssets(urls)
    const key = `${urls.workerUrl} ${assets.wasmUrl}`
    const script = scripts.get(key) ?? new WorkerScript(assets)
    scripts.set(key, script)
    return script
  }

  fromSite(): Worker {
    const realm = storageRealm()
    return realm !== globalThis && this.#url ? new realm.Worker(this.#url, { type: 'module' }) : this.#spawn()
  }

  fromCopy(): Worker | undefined {
    if (this.#copy === undefined) return undefined
    // Made for each worker, since WebKit keeps blobs in the storage process.
    const url = URL.createObjectURL(new Blob([this.#copy], { type: 'text/javascript' }))
    const revoke = () => URL.revokeObjectURL(url)
    try {
      const worker = new (storageRealm().Worker)(url, { type: 'module' })
      for (const type of ['message', 'error']) worker.addEventListener(type, revoke, { once: true })
      return worker
    } catch {
      revoke()
      this.dropCopy()
      return undefined
    }
  }

  /** For when the copy does not start, as under a content security policy without `blob:`. */
  dropCopy(): void {
    this.#copy = undefined
  }

  /** `url` is where a worker from the site found itself: bundlers tell the page nothing of it. */
  async keepCopy(url: string, compiling: Promise<WebAssembly.Module | undefined>): Promise<void> {
    this.#url = url
    if (!this.#wantsCopy) return
    this.#wantsCopy = false
    try {
      const reading = fetch(url, { cache: 'force-cache' }).then((response) => response.text())
      const [text, wasm] = await Promise.all([reading, compiling])
      // A copy runs under the page's policy, which may not allow WebAssembly.
      if (!wasm) this.#wantsCopy = true
      else if (text.includes(MARK)) this.#copy = text
    } catch {
      this.#wantsCopy = true
    }
  }
}
