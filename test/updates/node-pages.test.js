import { meteorSource } from 'haversack/meteor'
import { expect, test } from 'vitest'
import { WebSocket } from 'ws'
import { meteorBuild, meteorServer, wwwOf } from '../meteor/builds.js'
import { newProfile, setHidden, shows } from './chromium.js'
import { device, fileHost, nextEvent, outlastTrial, publishAll, SHORT, sourceAt } from './helpers.js'

const build = (name, script = `haversackUpdater.confirm().then(() => (document.title = '${name} started'))`) => ({
  'index.html': `<!doctype html><title>${name}</title><script src="/app.js"></script>`,
  'app.js': script,
})
const { out, v1, v2, hangs } = await publishAll({
  v1: build('v1'),
  v2: build('v2'),
  hangs: build('hangs', 'new Promise(() => {})'),
})

async function setUp(release, startupTimeout = 120_000) {
  const host = await fileHost(out)
  host.offer(release)
  const phone = device({ builtIn: v1.directory, source: sourceAt(host.url), startupTimeout })
  const app = await phone.start()
  const { open } = await newProfile()
  const page = await open(app.url)
  await shows(page, 'v1 started')
  return { host, phone, app, page, open }
}

test('a page checks, hears events and errors, and switches at its reload', async () => {
  const { app, page, host } = await setUp(v2)
  const heard = page.evaluate(() => new Promise((resolve) => haversackUpdater.on('ready', resolve)))
  expect(await page.evaluate(() => haversackUpdater.check())).toEqual({ status: 'ready', version: v2.version })
  expect(await heard).toEqual({ version: v2.version })
  await page.reload()
  await shows(page, 'v2 started')
  expect(await app.status()).toMatchObject({ version: v2.version, trial: false })
  host.offer(v1)
  expect(await page.evaluate(() => haversackUpdater.check().catch(({ code }) => code))).toBe('RELEASE_REFUSED')
})

test('a page that stays across a switch knows which version it runs', async () => {
  const { app, page } = await setUp(v2)
  await app.check()
  await app.activate({ reload: false })
  const status = { version: v2.version, trial: true, confirmed: [v1.version] }
  expect(await page.evaluate(() => haversackUpdater.status())).toMatchObject({ ...status, running: v1.version })
  expect(await app.status()).toMatchObject({ ...status, running: v2.version })
})

test('a release that no page has shown yet fails neither by the clock nor by a restart', async () => {
  const { app, phone, host } = await setUp(v2, SHORT)
  await app.check()
  await app.activate({ reload: false })
  await outlastTrial(v1.directory, host.url)
  expect(await app.status()).toMatchObject({ version: v2.version, trial: true })
  const restarted = await phone.start({ startupTimeout: 120_000 })
  expect(await restarted.status()).toMatchObject({ version: v2.version, trial: true })
  await restarted.load()
  expect((await (await phone.start()).status()).rolledBack).toEqual({ version: v2.version, reason: 'unconfirmed' })
})

test('more windows than a browser has connections to a host all follow a switch', async () => {
  const { app, page, open } = await setUp(v2)
  const pages = [page]
  while (pages.length < 7) pages.push(await open(app.url))
  await page.evaluate(() => haversackUpdater.check().then(() => void haversackUpdater.activate()))
  await Promise.all(pages.map((each) => shows(each, 'v2 started')))
})

test('the line of events needs the launch token and our own origin', async () => {
  const { app } = await setUp(v2)
  const { origin } = new URL(app.url)
  const connect = (headers) =>
    new Promise((resolve) => {
      const line = new WebSocket(`${origin.replace('http', 'ws')}/__haversack/events?version=${v1.version}`, {
        headers,
      })
      line.on('message', (text) => resolve(JSON.parse(text)[0])).on('error', ({ message }) => resolve(message))
    })
  const { cookie } = app
  expect(await connect({ cookie, origin })).toBe('open')
  expect(await connect({ origin })).toMatch('403')
  expect(await connect({ cookie, origin: 'http://localhost:1' })).toMatch('403')
})

test('a second window causes no switch, and activate moves every window', async () => {
  const { app, page, open } = await setUp(v2)
  await app.check()
  const second = await open(app.url)
  await shows(second, 'v1 started')
  await app.activate()
  await Promise.all([shows(page, 'v2 started'), shows(second, 'v2 started')])
})

test('a page that hangs on trial is brought back, and time in the background does not count', async () => {
  const { app, page, host } = await setUp(hangs, SHORT)
  await app.check()
  const rolledBack = nextEvent(app, 'rollback')
  const resume = app.pause()
  await app.activate()
  await shows(page, 'hangs')
  await Promise.all([page.waitForResponse(/hidden=true/), setHidden(page, true)])
  resume()
  await outlastTrial(v1.directory, host.url)
  expect([await page.title(), (await app.status()).trial]).toEqual(['hangs', true])
  await setHidden(page, false)
  await shows(page, 'v1 started')
  expect(await rolledBack).toEqual({ version: hangs.version, reason: 'unconfirmed' })
})

test('a Meteor page finds WebAppLocalServer, and updates through it', async () => {
  const { url } = await meteorServer(meteorBuild(2, { era: '3' }))
  const source = meteorSource({ url, platform: 'ios' })
  const app = await device({ builtIn: wwwOf(meteorBuild(1, { era: '3' })), source, startupTimeout: 120_000 }).start()
  const page = await (await newProfile()).open(app.url)
  await shows(page, 'running 1')
  await page.evaluate(() => {
    WebAppLocalServer.onNewVersionReady(() =>
      WebAppLocalServer.switchToPendingVersion(() => location.replace(location.href)),
    )
    WebAppLocalServer.checkForUpdates()
  })
  await shows(page, 'running 2')
  await page.evaluate(() => new Promise((done) => WebAppLocalServer.startupDidComplete(done)))
  expect(await app.status()).toMatchObject({ version: 'version2', trial: false })
})
