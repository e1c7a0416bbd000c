import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { afterAll, inject, onTestFinished } from 'vitest'
import { launchOptions } from '../support/chromium.js'
import { launchEngine } from '../support/engines.js'
import { serveFolder } from '../support/static-server.js'

/** Set in the projects of test/projects/engines.js. Without it, the browser is Chromium under Playwright. */
export const ENGINE = inject('engine')

/** WebKitGTK has no OPFS, and Firefox's windows are too slow to open for both. */
export const BACKENDS = { webkit: ['indexeddb'], firefox: ['opfs'] }[ENGINE] ?? ['opfs', 'indexeddb']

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

/** A browser with a profile on disk, and a site: unless one is given, one that serves dist/. */
export async function newBrowser(given) {
  const site = given ?? (await serveFolder('dist', { '/index.html': PAGE }))
  return ENGINE ? onEngine(site) : onPlaywright(site)
}

let shared
afterAll(async () => (await shared)?.close())

/** An engine is slow to start, so the tests of a file share one. Each has an origin of its own. */
async function onEngine(site) {
  shared ??= launchEngine(ENGINE)
  const browser = await shared
  const pages = new Set()
  onTestFinished(async () => {
    for (const page of pages) await page.close()
    site.close()
  })
  return {
    site,
    profile: browser.profile,
    pid: () => browser.pid,
    async tab(options = {}) {
      const opened = await browser.newPage(site.url)
      const page = { ...opened, close: async () => pages.delete(page) && opened.close() }
      pages.add(page)
      if (options) await page.evaluate((given) => openStore(given), options)
      return page
    },
    restart() {
      pages.clear()
      return browser.restart()
    },
  }
}

async function onPlaywright(site) {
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

/** Runs `code` in each of the site's workers, before their own, and lets `inWorker` reach them. */
export function patchWorker({ site }, code = '') {
  const answer = async (event) => {
    if (!event.data.evaluate) return
    event.stopImmediatePropagation()
    event.ports[0].postMessage(await new Function(`return (${event.data.evaluate})()`)())
  }
  site.pages['/worker.js'] = `addEventListener('message', ${answer});${code};${readFileSync('dist/worker.js')}`
}

/** Runs a function in the page's newest worker. */
export const inWorker = (page, work) =>
  page.evaluate(
    (evaluate) =>
      new Promise((resolve) => {
        const { port1, port2 } = new MessageChannel()
        port1.onmessage = ({ data }) => resolve(data)
        workers.at(-1).postMessage({ evaluate }, [port2])
      }),
    String(work),
  )

/** Where Chromium, Firefox and WebKit keep what sites store. */
const SITE_DATA = /File System|IndexedDB|Storage|Service Worker/i

/** The files of site data in the browser's profile that hold this text. */
export const filesHolding = ({ profile }, text) =>
  readdirSync(profile, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && SITE_DATA.test(entry.parentPath))
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text))

export const storedIds = (page) => page.evaluate(async () => (await items.find()).map((item) => item._id))
export const opening = (page, options) => page.evaluate((given) => outcome(openStore(given)), options)
