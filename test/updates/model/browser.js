// A browser with one site, which runs the built service worker and the built updater. `network` answers its requests.
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'
import { compile, newMachine } from './machine.js'

export const SITE = 'https://shop.test/'

const dist = (name) => fileURLToPath(new URL(`../../../dist/${name}`, import.meta.url))
const bundling = { bundle: true, format: 'iife', globalName: 'haversack', write: false }
const runWorker = compile(readFileSync(dist('service-worker.global.js'), 'utf8'))
const runUpdater = compile(buildSync({ entryPoints: [dist('updates-web.js')], ...bundling }).outputFiles[0].text)

const requestFor = (url, init) => ({ method: 'GET', destination: '', ...init, url, headers: new Headers() })

/** `runApp(page)` stands for the scripts of each page. */
export function newBrowser(network, runApp) {
  const machine = newMachine()
  const pages = new Set()
  const workers = { active: undefined, waiting: undefined, installing: undefined }
  let lastId = 0

  function start(worker) {
    const realm = machine.newRealm()
    const listeners = {}
    const clientOf = (page) => ({ ...page.client, navigate: async (url) => void page.go(url) })
    const globals = {
      ...realm.globals,
      fetch: realm.call((input, init) => network(input.url ?? input, init)),
      registration: { scope: SITE },
      addEventListener: (name, listener) => (listeners[name] = listener),
      clients: {
        claim: realm.call(() => [...pages].map((page) => (page.controlled = true))),
        matchAll: realm.call(() => [...pages].filter((page) => page.controlled).map(clientOf)),
      },
    }
    runWorker(globals).serveApp()
    return Object.assign(worker, { realm, listeners })
  }

  /** Gives what the worker answers with, or else waits for the work that it asks time for. */
  function dispatch(worker, name, fields) {
    const { listeners, realm } = worker.realm?.alive ? worker : start(worker)
    let [answer, work] = []
    listeners[name]({
      ...fields,
      waitUntil: (promise) => (work = promise),
      respondWith: (promise) => (answer = promise),
    })
    const stopped = realm.ended.then(() => Promise.reject(new TypeError('The worker was stopped.')))
    return Promise.race([answer ?? (name === 'fetch' ? network(fields.request.url, fields.request) : work), stopped])
  }

  async function activateWaiting() {
    if (!workers.waiting || [...pages].some((page) => page.controlled)) return
    workers.active?.realm.end()
    Object.assign(workers, { active: workers.waiting, waiting: undefined })
    workers.activating = dispatch(workers.active, 'activate').catch(String)
    await workers.activating
  }

  function update() {
    const install = async () => {
      const worker = { script: await (await network(`${SITE}sw.js`)).text() }
      if (worker.script === (workers.waiting ?? workers.active)?.script) return
      workers.next = worker
      await dispatch(worker, 'install')
      workers.waiting = worker
      await activateWaiting()
    }
    workers.installing ??= install().finally(() => (workers.installing = undefined))
    return workers.installing
  }

  function newPage(tab, url, id) {
    const realm = machine.newRealm()
    const listeners = []
    const client = { id, url, visibilityState: 'visible' }
    const page = { tab, realm, client, controlled: workers.active !== undefined, go: (to) => load(tab, to) }
    const registration = () =>
      workers.active && { scope: SITE, active: { state: 'activated', scriptURL: `${SITE}sw.js` } }
    const controller = { postMessage: (data) => void dispatch(workers.active, 'message', { data }).catch(String) }
    const serviceWorker = {
      getRegistration: async () => registration(),
      register: () => update().then(registration),
      get controller() {
        return page.controlled ? controller : null
      },
    }
    const fetch = realm.call((to, init) => {
      if (init?.cache === 'only-if-cached') throw new TypeError('Not in the cache.')
      const request = requestFor(to, init)
      return page.controlled ? dispatch(workers.active, 'fetch', { request, clientId: id }) : network(to, init)
    })
    page.fire = (name, event) => listeners.map(([type, listener]) => type === name && listener(event))
    page.window = {
      ...realm.globals,
      fetch,
      navigator: { ...realm.globals.navigator, serviceWorker },
      location: { href: url, origin: new URL(SITE).origin, reload: () => void load(tab, url, 'no-cache') },
      document: { baseURI: url, readyState: 'loading', visibilityState: 'visible' },
      performance: { getEntriesByType: () => [] },
      addEventListener: (name, listener) => listeners.push([name, listener]),
    }
    page.library = () => runUpdater(page.window)
    return page
  }

  /** With `crash`, the page gets no last word. */
  function unload(tab, crash) {
    if (!pages.delete(tab.page)) return
    if (!crash) tab.page.fire('pagehide')
    tab.page.realm.end()
  }

  async function load(tab, url, cache = 'default') {
    const id = `client ${++lastId}`
    tab.loading = id
    await workers.activating
    const request = requestFor(url, { mode: 'navigate', destination: 'document', cache })
    const answering = workers.active
      ? dispatch(workers.active, 'fetch', { request, resultingClientId: id })
      : network(url)
    const html = await answering.then((response) => response.text()).catch(String)
    if (tab.loading !== id) return
    unload(tab)
    const page = newPage(tab, url, id)
    tab.page = page
    pages.add(page)
    if (workers.active) update().catch(String)
    const run = async () => {
      const [, guard] = /<script src="([^"]*guard[^"]*)"/.exec(html) ?? []
      if (guard)
        new Function('window', `with (window) { ${await (await page.window.fetch(guard)).text()} }`)(page.window)
      if (html.includes('app.js')) await runApp(page)
    }
    run().catch((error) => tab.errors.push(error))
  }

  return {
    ...machine,
    open(path = '') {
      const tab = { errors: [], session: {} }
      /** Also for a tab that goes to another site. */
      tab.close = (crash) => {
        tab.loading = undefined
        unload(tab, crash)
      }
      tab.load = () => void load(tab, SITE + path)
      tab.load()
      return tab
    },
    activateWaiting,
    stopWorkers() {
      for (const worker of [workers.active, workers.next]) worker?.realm?.end()
    },
    state: () => JSON.parse(Buffer.from(machine.cache.get(`${SITE}__haversack/state`))).value,
  }
}
