import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { onTestFinished } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'

export const BACKENDS = ['opfs', 'indexeddb']

/** A page without a bundler. It lists its workers, so that tests can kill them. */
export const PAGE = `<!doctype html><link rel="icon" href="data:,"><script type="module">
  import * as haversack from '/web.js'
  const workers = []
  globalThis.Worker = class extends Worker {
    constructor(...parameters) {
      super(...parameters)
      workers.push(this)
    }
  }
  async function openStore({ backend, ...options } = {}) {
    const secret = 'password' in options ? {} : { key: new Uint8Array(32).fill(options.keyByte ?? 1) }
    delete options.keyByte
    const driver = backend && haversack.webDriver({ backend })
    globalThis.store = await haversack.openStore({ name: 'test', driver, ...secret, ...options })
    globalThis.items = store.collection('items')
  }
  const outcome = (promise) => promise.then(() => 'ok', (error) => error.code ?? String(error))
  Object.assign(globalThis, { haversack, workers, openStore, outcome })
</script>`

/** Chromium with a profile on disk, and a site: unless one is given, one that serves dist/. */
export async function newBrowser(given) {
  const site = given ?? (await serveFolder('dist', { '/index.html': PAGE }))
  const profile = mkdtempSync(join(tmpdir(), 'haversack-profile-'))
  const launch = async () => chromium.launchPersistentContext(profile, await launchOptions())
  let context = await launch()
  onTestFinished(async () => {
    await context.close()
    site.close()
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 })
  })
  return {
    site,
    profile,
    /** Opens a tab, and in it the store unless `options` is null. */
    async tab(options = {}, beforeLoad) {
      const page = await context.newPage()
      if (beforeLoad) await page.addInitScript(beforeLoad)
      await page.goto(site.url)
      if (options) await page.evaluate((given) => openStore(given), options)
      return page
    },
    devtools: (page) => context.newCDPSession(page),
    async restart() {
      await context.close()
      context = await launch()
    },
  }
}

export const storedIds = (page) => page.evaluate(async () => (await items.find()).map((item) => item._id))
export const opening = (page, options) => page.evaluate((given) => outcome(openStore(given)), options)
