import { afterAll, expect, inject, onTestFinished, test } from 'vitest'
import { launchEngine } from '../support/engines.js'
import { sha256, until } from './helpers.js'
import { build, newSite } from './sites.js'

const browser = await launchEngine(inject('engine'))
afterAll(browser.close)

const THROWS = { before: 'throw new Error("typo")' }
/** A sound build asks for more as soon as it runs, but a loaded machine must get that far. */
const SHORT = { options: 'startupTimeout: 3000,' }

async function open(url) {
  const page = await browser.newPage(url)
  let closing
  const close = () => (closing ??= page.close())
  onTestFinished(close)
  return { ...page, close }
}

const started = (page) => page.waitForFunction(() => window.started)
const status = (page) => page.evaluate(() => updater.status())
const text = (page, path) => page.evaluate(async (url) => (await fetch(url)).text(), path)

async function installed(options, headers) {
  const site = await newSite(build('one', options), headers)
  const page = await open(site.url)
  expect(await started(page)).toBe('one')
  async function download(release) {
    site.publish(release)
    expect((await page.evaluate(() => updater.check())).status).toBe('ready')
    return release
  }
  return { site, page, download }
}

/** Reloads as an impatient user does, until the build has started. */
const reloadUntil = (page, name) =>
  until(async () => {
    await page.reload()
    const hasEnded = () => window.started ?? (performance.now() > 1500 && document.title)
    await page.waitForFunction(hasEnded)
    expect(await page.evaluate(() => document.title)).toBe(name)
  }).then(async () => expect(await started(page)).toBe(name))

test('an update starts offline, and a broken one is rolled back under a strict policy', async () => {
  const headers = { 'content-security-policy': "script-src 'nonce-app' 'strict-dynamic'" }
  const index = { 'index.html': '<!doctype html><script type="module" nonce="app" src="/app.js"></script>' }
  const { site, page, download } = await installed({ files: index }, headers)
  await download(build('two', { ...SHORT, files: index }))
  site.goOffline()
  await page.goto(`${site.url}/orders/7#top`)
  expect(await started(page)).toBe('two')
  site.intercept = undefined
  const broken = await download(build('broken', { ...THROWS, files: index }))
  await page.leave(() => updater.activate())
  expect([await started(page), await page.evaluate(() => location.hash)]).toEqual(['two', '#top'])
  expect((await status(page)).rolledBack).toEqual({ version: broken.version, reason: 'unconfirmed' })
})

test('a broken deploy with a new worker gets a trial, and its repair is found with no further one', async () => {
  const { site, page } = await installed(SHORT)
  const worker = "{ network: ['/admin/'] }"
  const broken = build('broken', { ...THROWS, worker })
  broken.files['sw.js'] += '\nskipWaiting()'
  site.build = build('broken', { files: broken.files })
  await page.evaluate(async () => {
    const changed = new Promise((resolve) => navigator.serviceWorker.addEventListener('controllerchange', resolve))
    await (await navigator.serviceWorker.ready).update()
    await changed
  })
  await page.reload()
  expect([await started(page), (await status(page)).rolledBack.version]).toEqual(['one', site.build.version])
  site.build = build('mended', { files: { 'sw.js': broken.files['sw.js'] } })
  await reloadUntil(page, 'mended')
})

test('a version that has stopped starting is replaced from the channel, though it runs no updater', async () => {
  const { site, page } = await installed({ before: 'if (localStorage.decayed) throw new Error("gone")' })
  await page.evaluate(() => void localStorage.setItem('decayed', 'yes'))
  site.publish(build('mended'))
  await reloadUntil(page, 'mended')
})

test('quick closes, a page that is not the app and a sign-in elsewhere are no strikes', async () => {
  const { site, page, download } = await installed()
  const identity = await newSite(build('identity'))
  identity.intercept = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end(`<script>location = '${site.url}/?token'</script>`)
  const before = `if (!location.search) await new Promise(() => (location = '${identity.url}'))`
  const two = await download(
    build('two', { before, wait: "if (location.search === '?slow') await new Promise(() => {})" }),
  )
  await page.close()
  for (const path of ['?slow', 'help.html', '?slow']) {
    const visit = await open(`${site.url}/${path}`)
    await visit.waitForFunction(() => window.updater !== undefined || document.title === 'help')
    await visit.close()
  }
  const last = await open(site.url)
  expect(await started(last)).toBe('two')
  expect(await status(last)).toMatchObject({ lastGood: two.version, blocked: [] })
  const state = await last.evaluate(async () => (await (await caches.match('/__haversack/state')).json()).value)
  expect(state.outcomes.map(({ event }) => event)).toEqual(['downloaded', 'confirmed'])
})

test('a pause outlasts the trial, fail ends it, and reset goes back to the built-in app', async () => {
  const { site, page, download } = await installed(SHORT)
  const wait = 'window.resume = updater.pause(); await new Promise(() => {})'
  const locked = await download(build('locked', { ...SHORT, wait }))
  await page.leave(() => updater.activate())
  await page.waitForFunction(() => window.resume && (window.since ??= Date.now()) + 4500 < Date.now())
  expect(await status(page)).toMatchObject({ running: locked.version, trial: true })
  await page.leave(() => updater.fail())
  expect([await started(page), (await status(page)).rolledBack.reason]).toEqual(['one', 'failed'])
  await download(build('two'))
  await page.leave(() => updater.activate())
  expect(await started(page)).toBe('two')
  await page.leave(() => updater.reset())
  expect([await started(page), (await status(page)).lastGood]).toEqual(['one', site.build.version])
})

test('the app starts on a connection that stalls', async () => {
  const { site, page } = await installed()
  site.intercept = () => true
  await page.evaluate(
    () => void navigator.serviceWorker.ready.then((registration) => registration.update()).catch(String),
  )
  await page.reload()
  expect(await started(page)).toBe('one')
})

test('it installs under Trusted Types, on a host that keeps files to itself and adds snippets', async () => {
  const headers = { 'content-security-policy': "require-trusted-types-for 'script'", 'x-frame-options': 'DENY' }
  const filesOf = (name) => ({
    _redirects: '/* /',
    'app.js.map': `map ${name}`,
    'docs/a.pdf': `pdf ${name}`,
    'film.mp4': name,
  })
  const rules = { lazy: ['*.pdf'], exclude: ['film.*'] }
  const site = await newSite(build('one', { files: filesOf('one'), rules }), headers)
  site.intercept = (path, response) => path === '/_redirects' && response.writeHead(404).end()
  site.rewrite = (path, body) =>
    path.endsWith('.html') ? `${body.replace('</head>', '<meta name="é">$&')}<!-- -->` : body
  const page = await open(site.url)
  expect([await started(page), (await status(page)).running]).toEqual(['one', site.build.version])
  expect(await text(page, '/docs/a.pdf')).toBe('pdf one')
  site.publish(build('two', { files: filesOf('two') }))
  await page.leave(() => updater.check().then(() => updater.activate()))
  expect(await started(page)).toBe('two')
  const unwanted = ['.map', '.mp4', ...['map two', 'pdf two', 'two'].map(sha256)]
  expect(site.requests.filter((path) => unwanted.some((part) => path.includes(part)))).toEqual([])
  expect([await text(page, '/docs/a.pdf'), await text(page, '/film.mp4')]).toEqual(['pdf two', 'one'])
  site.goOffline()
  expect(await text(page, '/docs/a.pdf')).toBe('pdf two')
  expect(await page.evaluate(async () => Object.fromEntries((await fetch('/')).headers))).toMatchObject(headers)
})

test("an auth proxy's sign-in page can be reached, and leads back to the app", async () => {
  const { site, page } = await installed()
  site.intercept = (path, response) => {
    if (path === '/proxy/sign-in')
      return response.writeHead(200, { 'content-type': 'text/html' }).end('<title>sign in</title>')
    if (path === '/proxy/callback') site.intercept = undefined
    return response.writeHead(302, { location: site.intercept ? '/proxy/sign-in' : '/' }).end()
  }
  await until(async () => {
    await page.reload()
    expect(await page.evaluate(() => document.title)).toBe('sign in')
  })
  await page.goto(`${site.url}/proxy/callback`)
  expect([await started(page), await page.evaluate(() => location.pathname)]).toEqual(['one', '/'])
})

test("a release that is downloaded while a proxy shows its sign-in page keeps the site's policy", async () => {
  const headers = { 'content-security-policy': "script-src 'self'" }
  const { site, page, download } = await installed({}, headers)
  const proxys = { 'content-type': 'text/html', 'content-security-policy': "script-src 'self' 'unsafe-inline'" }
  site.intercept = (path, response) => !path.startsWith('/releases/') && response.writeHead(200, proxys).end()
  await download(build('two'))
  site.intercept = undefined
  await reloadUntil(page, 'two')
  expect(await page.evaluate(async () => Object.fromEntries((await fetch('/')).headers))).toMatchObject(headers)
})

test("a release that the site's policy has stopped gets the mended policy at its next try", async () => {
  const { site, page, download } = await installed({}, { 'content-security-policy': "script-src 'self'" })
  const index = `<!doctype html><script>window.inline = true</script><script type="module" src="/app.js"></script>`
  const wait = 'if (!window.inline) await updater.fail().then(() => new Promise(() => {}))'
  const two = await download(build('two', { wait, files: { 'index.html': index } }))
  await page.leave(() => updater.activate())
  expect([await started(page), (await status(page)).rolledBack.version]).toEqual(['one', two.version])
  site.headers = { 'content-security-policy': "script-src 'self' 'unsafe-inline'" }
  await page.leave(() => updater.check().then(() => updater.activate()))
  expect(await started(page)).toBe('two')
})

test('a first visit knows its version though the site has rewritten an excluded script', async () => {
  const files = { 'config.js': 'window.api = "API"' }
  const site = await newSite(build('one', { before: "import '/config.js'", files, rules: { exclude: ['config.js'] } }))
  site.rewrite = (path, body) => (path === 'config.js' ? body.replace('API', '/production') : body)
  const page = await open(site.url)
  expect([await started(page), (await status(page)).running]).toEqual(['one', site.build.version])
})

test('createUpdater can be called again under Trusted Types, after the worker could not be fetched', async () => {
  const headers = { 'content-security-policy': "require-trusted-types-for 'script'; trusted-types haversack" }
  const before = "window.startAgain = async () => void (await import('/app.js?again'))"
  const site = await newSite(build('one', { before }), headers)
  site.intercept = (path, response) => path === '/sw.js' && response.writeHead(503).end()
  const page = await open(site.url)
  expect(await started(page)).toContain('could not be installed')
  site.intercept = undefined
  await page.evaluate(() => startAgain())
  expect(await started(page)).toBe('one')
})

test('a first visit that a deploy overtakes does not claim the new version', async () => {
  const before = 'await new Promise((resolve) => (window.go = resolve))'
  const site = await newSite(build('one', { before }))
  const page = await open(site.url)
  await page.waitForFunction(() => window.go !== undefined)
  site.build = build('two', { before })
  await page.evaluate(() => go())
  expect([await started(page), (await status(page)).running]).toEqual(['one', ''])
})

test('a worker that cannot be a module is registered as a classic script', async () => {
  const files = { 'sw.js': "importScripts('/library.js')", 'library.js': build('one').files['sw.js'] }
  const { site, page } = await installed({ files })
  site.goOffline()
  await page.reload()
  expect(await started(page)).toBe('one')
})
