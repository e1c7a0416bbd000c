import { cpSync, existsSync, readFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { newProfile, shows } from './chromium.js'
import { cli, fileHost, folder, keys, listen, publishAll, until } from './helpers.js'

const DIST = fileURLToPath(new URL('../../dist', import.meta.url))
const TYPES = { '.js': 'text/javascript', '.html': 'text/html' }

/** The library's own files, as a page with no bundler loads them. */
function libraryFiles(names, found = {}) {
  for (const name of names.filter((name) => !found[`lib/${name}`])) {
    const code = readFileSync(join(DIST, name), 'utf8')
    found[`lib/${name}`] = code
    libraryFiles(
      [...code.matchAll(/^import .*?"\.\/(.+)";$/gm)].map((match) => match[1]),
      found,
    )
  }
  return found
}
const library = libraryFiles(['updates-web.js', 'service-worker.js'])

const startUp = (name) => `
  import { createUpdater, releaseSource } from './lib/updates-web.js'
  const { url, ...options } = JSON.parse(localStorage.options)
  const source = releaseSource({ url, appId: 'shop', publicKey: ${JSON.stringify(keys.publicKey)} })
  window.updater = await createUpdater({ source, serviceWorker: '/shop/sw.js', ...options }).catch((error) => {
    document.title = error.message
  })
  await updater.confirm()
  document.title = '${name} started'`

const build = (name, script = startUp(name)) => ({
  ...library,
  'index.html': `<!doctype html><meta http-equiv="content-security-policy" content="script-src 'self'"><title>${name}</title><script type="module" src="/shop/app.js"></script>`,
  'app.js': script,
  'lazy.txt': `lazy ${name}`,
  'sw.js': `import { serveApp } from './lib/service-worker.js'\nserveApp({ network: ['/shop/login'], headers: { 'x-own': 'yes' } })`,
})

const { out, v1, v2, throws, silent, slow } = await publishAll({
  v1: build('v1'),
  v2: build('v2'),
  throws: build('throws', 'throw new Error("broken")'),
  slow: build('slow', startUp('slow').replace('await updater', 'await new Promise((r) => setTimeout(r, 4500))\n$&')),
  silent: { 'index.html': '<title>silent</title>' },
})
await cli('prepare', v1.directory)

async function setUp(options = {}, directory = v1.directory) {
  const releases = await fileHost(out)
  const site = { directory }
  // Like many hosts of single-page apps, it answers every unknown path with HTML.
  const { url, close } = await listen((req, res) => {
    const file = join(site.directory, req.url.replace(/^\/shop\/|\?.*/g, '') || 'index.html')
    res.setHeader('content-type', existsSync(file) ? (TYPES[extname(file)] ?? 'text/plain') : 'text/html')
    res.end(existsSync(file) ? readFileSync(file) : '<title>from the server</title>')
  })
  const { context, open } = await newProfile()
  // Only the tests of a broken release shorten the trial, so that a slow machine fails no good one.
  const configure = (page, more) =>
    page.evaluate(
      (text) => localStorage.setItem('options', text),
      JSON.stringify({ url: releases.url, startupTimeout: 120_000, ...more }),
    )
  const page = await open(`${url}/blank`)
  await configure(page, options)
  await page.goto(`${url}/shop/`)
  return {
    page,
    site,
    context,
    url,
    configure,
    open: (path = '') => open(`${url}/shop/${path}`),
    goOffline: () => Promise.all([close(), releases.close()]),
    async download(release, from = page) {
      releases.offer(release)
      return (await from.evaluate(() => updater.check())).status
    },
    releases,
  }
}

async function installed(options) {
  const setting = await setUp(options)
  await shows(setting.page, 'v1 started')
  return setting
}

const status = (page) => page.evaluate(() => updater.status())
const lazy = (page) => page.evaluate(async () => (await fetch('/shop/lazy.txt')).text())

async function stopWorkers({ context }, page) {
  const session = await context.newCDPSession(page)
  await session.send('ServiceWorker.enable')
  await session.send('ServiceWorker.stopAllWorkers')
}

test('install, start offline, update by a delta, and roll a broken release back with no user action', async () => {
  const setting = await installed()
  const { page, context, download, releases, configure } = setting
  await context.setOffline(true)
  await page.goto(`${setting.url}/shop/orders/7#top`)
  await shows(page, 'v1 started')
  await context.setOffline(false)

  expect([await download(v2), releases.requests.length]).toEqual(['ready', 2])
  await page.evaluate(() => void updater.activate())
  await shows(page, 'v2 started')
  await configure(page, { startupTimeout: 500 })
  await page.reload()
  await shows(page, 'v2 started')

  for (const expected of [[], [throws.version]]) {
    expect(await download(throws)).toBe('ready')
    const thrown = page.waitForEvent('pageerror')
    await page.evaluate(() => void updater.activate())
    expect((await thrown).message).toBe('broken')
    await shows(page, 'v2 started')
    expect(await status(page)).toMatchObject({ blocked: expected, rolledBack: { version: throws.version } })
  }
  expect([await download(throws), page.url()]).toEqual(['blocked', `${setting.url}/shop/orders/7#top`])

  await setting.goOffline()
  await stopWorkers(setting, page)
  await shows(await setting.open(), 'v2 started')
})

test('a release with no script at all rolls back, although the worker is stopped and there is no network', async () => {
  const setting = await installed({ startupTimeout: 2000 })
  const { page } = setting
  await setting.download(silent)
  await setting.goOffline()
  await page.reload()
  expect(await page.title()).toBe('silent')
  await stopWorkers(setting, page)
  await shows(page, 'v1 started')
})

test('the worker ends the trial of a page whose guard does not run', async () => {
  const { page, download } = await installed({ startupTimeout: 200 })
  await download(silent)
  await page.addInitScript(() => {
    window.setInterval = () => {}
  })
  await page.reload()
  expect(await page.title()).toBe('silent')
  await shows(page, 'v1 started')
})

test('a release that crashes its tab at every start is rolled back, with a strike', async () => {
  const { page, context, download, open } = await installed()
  await download(silent)
  const kept = () => page.evaluate(async () => (await (await caches.match('/shop/__haversack/state')).json()).value)
  const isShown = async () =>
    (await (await caches.match('/shop/__haversack/pins')).json()).value.some(({ shown }) => shown)
  for (const _ of [1, 2]) {
    const tab = await open()
    expect(await tab.title()).toBe('silent')
    await until(async () => expect(await page.evaluate(isShown)).toBe(true))
    const devtools = await context.newCDPSession(tab)
    devtools.send('Page.crash').catch(String)
    await tab.waitForEvent('crash')
    await tab.close()
  }
  const next = await open()
  await shows(next, 'v1 started')
  expect([(await status(next)).rolledBack.version, (await kept()).failed]).toEqual([silent.version, [silent.version]])
})

test('a release that freezes with the lock of the state in its hands is rolled back', async () => {
  const { page, download } = await installed()
  await download(silent)
  await page.reload()
  await page.evaluate(() => {
    const name = `haversack-updates state ${location.href}`
    return new Promise((held) => navigator.locks.request(name, () => new Promise(() => held())).catch(String))
  })
  await page.evaluate(
    (version) => void fetch(`__haversack/expire?version=${version}`, { method: 'POST' }).then(() => location.reload()),
    silent.version,
  )
  await shows(page, 'v1 started')
})

test('an open tab keeps the files of its version, and hears of the other tabs', async () => {
  const setting = await installed()
  const { page, download, open, releases } = setting
  await download(v2)
  await page.reload()
  await shows(page, 'v2 started')
  await page.evaluate(() => void updater.on('confirm', ({ version }) => localStorage.setItem('heard', version)))
  const back = JSON.parse(v1.channel.split('\n')[0])
  await download({ channel: keys.signed({ ...back, sequence: 9 }) })
  const second = await open()
  await shows(second, 'v1 started')
  await stopWorkers(setting, page)
  expect([await lazy(page), await lazy(second)]).toEqual(['lazy v2', 'lazy v1'])
  await until(async () => expect(await page.evaluate(() => localStorage.heard)).toBe(v1.version))

  const bundles = () =>
    second.evaluate(
      async () =>
        (await (await caches.open((await caches.keys())[0])).keys()).filter(({ url }) => url.includes('/bundle-'))
          .length,
    )
  expect(await bundles()).toBe(1)
  await page.close()
  await second.reload()
  await shows(second, 'v1 started')
  expect([await bundles(), releases.requests.length]).toEqual([0, 3])
})

test('the tab of a first visit keeps its files too', async () => {
  const { page, download, open } = await installed()
  await download(v2)
  await shows(await open(), 'v2 started')
  expect([await lazy(page), (await status(page)).running]).toEqual(['lazy v1', v1.version])
})

test('a release gets the time that it asks for, if that is more than the last one had', async () => {
  const { page, download, configure } = await installed({ startupTimeout: 3000 })
  await download(slow)
  await configure(page, {})
  await page.reload()
  await shows(page, 'slow started')
  expect(await status(page)).toMatchObject({ lastGood: slow.version })
})

test('a page from before a new worker leaves the state of that worker alone', async () => {
  const setting = await installed()
  const { page, site, context, download, open } = setting
  // After a hard reload no worker controls the page, so a new one need not wait for it.
  const devtools = await context.newCDPSession(page)
  await Promise.all([page.waitForEvent('load'), devtools.send('Page.reload', { ignoreCache: true })])
  await shows(page, 'v1 started')
  site.directory = folder({ ...build('v9'), 'sw.js': `${v1.files['sw.js']}\n// changed` })
  await cli('prepare', site.directory)
  await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
  await page.waitForFunction(() => navigator.serviceWorker.controller?.state === 'activated')
  const second = await open()
  await shows(second, 'v9 started')
  await download(v2, second)
  await shows(await open(), 'v2 started')
  expect(await status(page)).toMatchObject({ running: v1.version, lastGood: v2.version })
})

test('requests: ranges, own headers, a missing script, and paths left to the network', async () => {
  const { page, open } = await installed({ autoActivate: false })
  const answers = await page.evaluate(async () => {
    const part = await fetch('/shop/lazy.txt', { headers: { range: 'bytes=0-3' } })
    return [part.status, await part.text(), part.headers.get('x-own'), await (await fetch('/shop/api/orders')).text()]
  })
  expect(answers).toEqual([206, 'lazy', 'yes', '<title>from the server</title>'])
  const missing = page.waitForResponse(/gone\.js/)
  await page.evaluate(
    () => void document.head.append(Object.assign(document.createElement('script'), { src: 'gone.js' })),
  )
  expect((await missing).status()).toBe(404)
  expect(await (await open('login')).title()).toBe('from the server')
})

test('a lost file leads back to the built-in app, and a cleared cache is filled again', async () => {
  const setting = await installed()
  const { page } = setting
  await setting.download(v2)
  await page.reload()
  await shows(page, 'v2 started')
  await page.evaluate(async () => {
    const cache = await caches.open((await caches.keys())[0])
    for (const key of await cache.keys())
      if ((await (await cache.match(key)).text()) === 'lazy v2') await cache.delete(key)
  })
  await page.reload()
  await shows(page, 'v1 started')
  await page.evaluate(async () => caches.delete((await caches.keys())[0]))
  await page.reload()
  await shows(page, 'v1 started')
  await setting.goOffline()
  await page.reload()
  await shows(page, 'v1 started')
})

test('a new worker brings a new built-in app, once the old tabs have closed', async () => {
  const setting = await installed()
  const { page, site } = setting
  await setting.download(v2)
  await page.reload()
  await shows(page, 'v2 started')
  site.directory = folder({ ...build('v9'), 'sw.js': `${v1.files['sw.js']}\n// changed` })
  await cli('prepare', site.directory)
  await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
  await until(async () =>
    expect(await page.evaluate(async () => !!(await navigator.serviceWorker.ready).waiting)).toBe(true),
  )
  expect(await lazy(page)).toBe('lazy v2')
  await page.goto(`${setting.url}/blank`)
  await until(async () =>
    expect(await page.evaluate(async () => !!(await navigator.serviceWorker.getRegistration('/shop/')).waiting)).toBe(
      false,
    ),
  )
  await shows(await setting.open(), 'v9 started')
})

test('a site that was not prepared, or changed afterwards, is told so', async () => {
  const stale = folder()
  cpSync(v1.directory, stale, { recursive: true })
  for (const directory of [v2.directory, folder({ 'lazy.txt': 'edited' }, stale)]) {
    const { page } = await setUp({}, directory)
    await until(async () => expect(await page.title()).toContain('`haversack prepare`'))
  }
})
