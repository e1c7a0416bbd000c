// A Cordova app in Chromium: the classic script, the SQLite plugin's real JavaScript, and a bridge to Node.
import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { chromium } from 'playwright'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { WebSocketServer } from 'ws'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'

const SCRIPT = '<script src="/jsonstore.global.js"></script>'
const RECIPE = '<script>WL.JSONStore.configure({ driver: WL.JSONStore.cordovaDriver() })</script>'

/** As the real one, it loads plugins late, and calls a listener that comes after `deviceready`. */
const CORDOVA = `
  const port = new URLSearchParams(location.search).get('bridge')
  const [bridge, waiting] = [port && new WebSocket('ws://127.0.0.1:' + port), []]
  function exec(done, fail, service, action, [options]) {
    waiting.push(({ result, error }) => (error ? fail?.(error) : done(result)))
    bridge.send(JSON.stringify([action, options]))
  }
  window.cordova = { exec }
  const ready = new Promise((opened) => (bridge ? (bridge.onopen = opened) : setTimeout(opened))).then(async () => {
    if (!bridge) return
    bridge.onmessage = ({ data }) => waiting.shift()(JSON.parse(data))
    new Function(await (await fetch('/SQLitePlugin.js')).text()).call(window)
  })
  const listen = document.addEventListener.bind(document)
  document.addEventListener = (type, listener) => (type === 'deviceready' ? ready.then(listener) : listen(type, listener))`

/** Gives the port of a socket that passes the page's calls on to a native side. */
async function bridgeTo(native) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 })
  onTestFinished(() => server.close())
  const answer = ([action, options]) => {
    try {
      return { result: native[action](options) }
    } catch (error) {
      return { error: error.message }
    }
  }
  server.on('connection', (socket) => {
    socket.on('message', (text) => socket.send(JSON.stringify(answer(JSON.parse(text)))))
  })
  await once(server, 'listening')
  return server.address().port
}

/** Sets up the browser for a test file. Gives a function that installs the app, with `native` behind its bridge. */
export function cordovaApps() {
  let [browser, server] = []
  beforeAll(async () => {
    server = await serveFolder('dist', {
      '/cordova.js': CORDOVA,
      '/SQLitePlugin.js': await readFile(
        createRequire(import.meta.url).resolve('cordova-sqlcipher-adapter/www/SQLitePlugin.js'),
      ),
      '/browser.html': SCRIPT,
      '/native.html': `<script src="/cordova.js"></script>${SCRIPT}${RECIPE}`,
      '/no-cordova.html': SCRIPT + RECIPE,
    })
    browser = await chromium.launch(await launchOptions())
  })
  afterAll(async () => {
    await browser.close()
    server.close()
  })

  return async (native) => {
    const context = await browser.newContext()
    onTestFinished(() => context.close())
    const page = await context.newPage()
    const warnings = []
    page.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()))
    const query = native ? `?bridge=${await bridgeTo(native)}` : ''
    /** Starts the app anew from one of its pages, and runs `work` there. */
    async function launch(name, work, argument) {
      await page.goto(`${server.url}/${name}.html${query}`)
      return page.evaluate(work, argument)
    }
    async function evict() {
      await page.goto('about:blank')
      const session = await context.newCDPSession(page)
      await session.send('Storage.clearDataForOrigin', { origin: server.url, storageTypes: 'all' })
    }
    return { page, launch, evict, warnings }
  }
}
