// The behaviour that Meteor's own plugin is tested for, driven through the same global.
import { installWebAppLocalServer, meteorSource } from 'haversack/meteor'
import { describe, expect, test } from 'vitest'
import { device, nextEvent, until } from '../updates/helpers.js'
import { meteorBuild, meteorServer, sha1, wwwOf } from './builds.js'

const [v1, v2, v3] = [1, 2, 3].map((n) => meteorBuild(n))
const www = wwwOf(v1)
const mapOf = (build) => build.entry('app/main').sourceMapUrl

async function setUp(build = v2) {
  const server = await meteorServer(build)
  const phone = device({ builtIn: www, source: meteorSource({ url: server.url, platform: 'ios' }) })
  async function start(options) {
    const app = await phone.start(options)
    const plugin = installWebAppLocalServer(app)
    const heard = []
    plugin.onNewVersionReady((version) => heard.push(version))
    plugin.onError((error) => heard.push(error))
    async function update() {
      plugin.checkForUpdates()
      await until(() => expect(heard).not.toEqual([]))
      await app.status()
      return heard.splice(0)
    }
    const text = async (path) => (await app.get(path)).text
    return {
      ...app,
      plugin,
      heard,
      update,
      text,
      started: () => new Promise((done) => plugin.startupDidComplete(done)),
    }
  }
  return { server, phone, start, app: await start() }
}

async function runningV2() {
  const setting = await setUp()
  await setting.app.update()
  await setting.app.load()
  await setting.app.started()
  setting.server.taken()
  return setting
}

test('the global exists, and keeps the rules of its members', async () => {
  const { app } = await setUp()
  const { plugin } = app
  expect(globalThis.WebAppLocalServer).toBe(plugin)
  expect(['file:///a/b.jpg', '/c.jpg'].map(plugin.localFileSystemUrl)).toEqual(['/local-filesystem/a/b.jpg', '/c.jpg'])
  expect([undefined, null].map(plugin.localFileSystemUrl)).toEqual([undefined, null])
  const trySwitch = () => new Promise((done) => plugin.switchToPendingVersion(() => done('switched'), done))
  expect(await trySwitch()).toBeInstanceOf(Error)
  const order = []
  await new Promise((done) => {
    plugin.onNewVersionReady((version) => done(order.push(version)))
    plugin.checkForUpdates(() => order.push('begun'))
  })
  expect([order, app.heard, await trySwitch(), await app.title()]).toEqual([
    ['begun', 'version2'],
    [],
    'switched',
    'v2',
  ])
})

test('routing', async () => {
  const { app } = await setUp()
  expect([await app.text('/notes.txt'), await app.text('/cordova.js')]).toEqual([
    'content of notes.txt',
    '// the bridge',
  ])
  for (const path of ['/', '/anything', '/app/main', '/application/app/main', '/unlisted', '/application/unlisted']) {
    expect(await app.text(path), path).toBe(v1.files['index.html'])
  }
  // Meteor's plugin answers the second with its index.
  for (const path of ['/favicon.ico', '/application/packages/meteor.js']) expect((await app.get(path)).status).toBe(404)
})

test('headers', async () => {
  const { app } = await setUp()
  const { hash, url } = v1.entry('app/main')
  const { headers } = await app.get(url)
  expect(headers).toMatchObject({
    etag: `"${hash}"`,
    'cache-control': 'max-age=31536000, public',
    'accept-ranges': 'bytes',
  })
  expect(new URL(headers['x-sourcemap']).pathname).toBe(mapOf(v1))
  for (const path of ['/main', '/notes.txt?x']) expect((await app.get(path)).headers['cache-control']).toBe('no-cache')
  expect(await app.get(mapOf(v1))).toMatchObject({
    text: v1.files['app/main.map'],
    headers: { 'cache-control': 'max-age=31536000, public' },
  })
})

test('types', async () => {
  const { app } = await setUp()
  const types = {
    main: 'text/javascript',
    'plain.js': 'text/javascript',
    styles: 'text/css',
    'plain.css': 'text/css',
    'page.html': 'text/html',
    'data.json': 'application/json',
    'notes.txt': 'text/plain',
    'logo.png': 'image/png',
    'photo.jpg': 'image/jpeg',
    'clip.mp4': 'video/mp4',
    'no-extension': 'application/octet-stream',
  }
  for (const [name, type] of Object.entries(types))
    expect((await app.get(`/${name}`)).headers['content-type'], name).toBe(type)
})

test('from the built-in version to a downloaded one', async () => {
  const { app, server, start } = await setUp()
  expect([await app.update(), await app.title(), await app.load()]).toEqual([['version2'], 'v1', 'v2'])
  expect(server.taken()).toEqual(['/manifest.json', '/', '/main', '/first change', mapOf(v2)].sort())
  expect([await app.text('/first%20change'), await app.text('/second-change')]).toEqual(['changed', 'original'])
  await app.started()
  expect(await (await start()).load()).toBe('v2')
})

test('from one downloaded version to another', async () => {
  const { app, server, start, phone } = await runningV2()
  server.build = v3
  expect([await app.update(), await app.title(), await app.load()]).toEqual([['version3'], 'v2', 'v3'])
  expect(server.taken()).toEqual(['/manifest.json', '/', '/main', '/second-change', mapOf(v3)].sort())
  expect(phone.stored('bundle')).toHaveLength(2)
  await app.started()
  expect([phone.stored('bundle').length, await app.text('/first%20change'), await app.text('/notes.txt')]).toEqual([
    1,
    'changed',
    'content of notes.txt',
  ])
  expect(await (await start()).load()).toBe('v3')
})

test('from a downloaded version back to the built-in one', async () => {
  const { app, server, start, phone } = await runningV2()
  server.build = v1
  expect([await app.update(), await app.title(), await app.load()]).toEqual([['version1'], 'v2', 'v1'])
  expect([server.taken(), await app.text('/first%20change'), phone.stored('bundle').length]).toEqual([
    ['/manifest.json'],
    'original',
    1,
  ])
  await app.started()
  expect([phone.stored('bundle'), phone.stored('file'), await (await start()).load()]).toEqual([[], [], 'v1'])
})

test('nothing new', async () => {
  const { app, server } = await runningV2()
  app.plugin.checkForUpdates()
  await app.check()
  expect([app.heard, server.taken()]).toEqual([[], ['/manifest.json']])
})

const REFUSALS = {
  'a missing asset': [v2, /HTTP 404/, (res) => res.writeHead(404).end()],
  'an ETag that is not the hash': [
    v2,
    /ETag/,
    (res) => res.writeHead(200, { etag: `W/"${sha1('other')}"` }).end(v2.files['app/main']),
  ],
  'an index of another version': [
    meteorBuild(2, { config: { autoupdateVersionCordova: 'version9' } }),
    /not of version/,
  ],
  'no ROOT_URL': [meteorBuild(2, { config: { ROOT_URL: undefined } }), /no usable ROOT_URL/],
  'a ROOT_URL that turns into localhost': [
    meteorBuild(2, { config: { ROOT_URL: 'http://localhost:3000' } }),
    /localhost/,
  ],
  'no appId': [meteorBuild(2, { config: { appId: undefined } }), /no appId/],
  'another appId': [meteorBuild(2, { config: { appId: 'other' } }), /another app/],
  'no compatibility value': [
    meteorBuild(2, { program: { cordovaCompatibilityVersions: undefined } }),
    /no compatibility value/,
  ],
  'another compatibility value': [
    meteorBuild(2, { program: { cordovaCompatibilityVersions: { ios: 'new' } } }),
    /another native app/,
  ],
}
test.each(Object.entries(REFUSALS))('%s gives an error and no new version', async (_, [build, message, answer]) => {
  const { app, server } = await setUp(build)
  server.intercept = ({ path, res }) => path === '/main' && answer?.(res)
  expect(await app.update()).toEqual([expect.objectContaining({ message: expect.stringMatching(message) })])
  expect(await app.load()).toBe('v1')
})

describe('an interrupted download', () => {
  /** The script and the changed asset arrive, and the map does not. */
  async function interrupted() {
    const { app, server, phone, start } = await setUp()
    server.intercept = async ({ path, res }) => {
      if (path !== mapOf(v2)) return false
      await until(() => expect(phone.stored('file').filter((name) => !name.includes('.'))).toHaveLength(3))
      return res.writeHead(404).end()
    }
    await app.update()
    server.intercept = undefined
    server.taken()
    return { server, app: await start() }
  }

  test('resumes', async () => {
    const { app, server } = await interrupted()
    await app.update()
    expect(server.taken()).toEqual(['/manifest.json', '/', mapOf(v2)].sort())
    expect([await app.title(), await app.load(), await app.text('/main')]).toEqual(['v1', 'v2', v2.files['app/main']])
  })

  test('resumes toward a newer version', async () => {
    const { app, server } = await interrupted()
    server.build = v3
    await app.update()
    expect(server.taken()).toEqual(['/manifest.json', '/', '/main', '/second-change', mapOf(v3)].sort())
    expect([await app.title(), await app.load()]).toEqual(['v1', 'v3'])
    expect([await app.text('/first%20change'), await app.text('/main')]).toEqual(['changed', v3.files['app/main']])
  })
})

test('a version that failed twice gives an error', async () => {
  const { start } = await setUp()
  for (const _ of [1, 2]) {
    const app = await start({ startupTimeout: 40 })
    await app.update()
    const [rollback, title] = await Promise.all([nextEvent(app, 'rollback'), app.load()])
    expect([title, rollback.reason]).toEqual(['v2', 'unconfirmed'])
  }
  const app = await start()
  expect([(await app.update())[0].message, await app.load()]).toEqual([expect.stringContaining('blocked'), 'v1'])
})

test('a deploy that is announced during a check is not missed', async () => {
  const { app, server } = await setUp(v1)
  server.intercept = ({ res }) => {
    server.intercept = undefined
    server.deploy(v2)
    app.plugin.checkForUpdates()
    return res.end(v1.files['program.json'])
  }
  expect(await app.update()).toEqual(['version2'])
})
