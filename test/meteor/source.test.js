import { meteorSource } from 'haversack/meteor'
import { expect, test } from 'vitest'
import { device, failure, folder, install, nextEvent, until } from '../updates/helpers.js'
import { APP_ID, ERAS, meteorBuild, meteorServer, wwwOf } from './builds.js'

async function setUp(build, { era = '3', prefix, ...options } = {}) {
  const server = await meteorServer(build, prefix)
  const source = meteorSource({ url: server.url, platform: 'android', ...options })
  const phone = device({ builtIn: wwwOf(meteorBuild(1, { era })), source })
  return { server, phone, app: await phone.start() }
}
const modern = (n, options) => meteorBuild(n, { era: '3', ...options })

test.each(Object.keys(ERAS))(
  'Meteor %s, under a path prefix: true files pass, and changed ones do not',
  async (era) => {
    const build = meteorBuild(2, { era })
    for (const path of ['app/main', 'app/first change']) {
      const { app, server } = await setUp(
        { ...build, files: { ...build.files, [path]: build.files[path].slice(0, -1) } },
        { era, prefix: '/shop' },
      )
      expect(await failure(app.check())).toEqual({
        code: 'DOWNLOAD_DAMAGED',
        message: expect.stringContaining(`"${path}" matches no hash`),
      })
      server.build = build
      await install(app)
      expect((await app.get(encodeURI(build.entry(path).url))).text).toBe(build.files[path])
    }
  },
)

test('a file with two URLs is fetched once, stored once, and served at both', async () => {
  const { app, server, phone } = await setUp(modern(2))
  await install(app)
  expect([server.requests.filter((path) => path === '/first change').length, phone.stored('file').length]).toEqual([
    1, 4,
  ])
  for (const path of ['/first%20change', '/__cordova/first%20change'])
    expect((await app.get(path)).text).toBe('changed')
})

test('a script that Meteor rewrote after hashing passes only by policy, and only with its ETag', async () => {
  const build = modern(2, { more: { 'lazy.js': ['js', 'lazy()\n//# sourceURL=lazy.js'] } })
  build.files['app/lazy.js'] = 'lazy()\n'
  expect((await failure((await setUp(build)).app.check())).message).toContain("unverified: 'trust-etag'")
  const { app, server } = await setUp(build, { unverified: 'trust-etag' })
  server.intercept = ({ path, res }) => path === '/lazy.js' && res.end('lazy()\n')
  expect((await failure(app.check())).code).toBe('DOWNLOAD_DAMAGED')
  server.intercept = undefined
  await install(app)
  expect((await app.get('/__cordova/lazy.js')).text).toBe('lazy()\n')
})

test('with no hash to be its ETag, a file that fails its sri is refused under any policy', async () => {
  const { manifest } = modern(2)
  const build = modern(2, {
    program: { manifest: manifest.map((e) => (e.path === 'app/main' ? { ...e, hash: undefined } : e)) },
  })
  const { app, server } = await setUp(build, { unverified: 'trust-etag' })
  server.intercept = ({ path, res }) => path === '/main' && res.end('cut sh')
  expect(await failure(app.check())).toEqual({ code: 'DOWNLOAD_DAMAGED', message: expect.stringContaining('app/main') })
  server.intercept = undefined
  expect((await app.check()).status).toBe('ready')
})

test('an unusable ROOT_URL in the built-in app does not count as localhost', async () => {
  const { url } = await meteorServer(modern(2, { config: { ROOT_URL: 'http://localhost:3000/' } }))
  const builtIn = wwwOf(modern(1, { config: { ROOT_URL: 'localhost' } }))
  const app = await device({ builtIn, source: meteorSource({ url, platform: 'ios' }) }).start()
  expect((await failure(app.check())).message).toContain('turned into localhost')
})

test("a dynamic module comes with a map that bears the module's hash", async () => {
  const build = modern(2, { more: { 'dynamic/a.js': ['dynamic js', 'a()'] } })
  const { hash } = build.entry('app/dynamic/a.js')
  build.manifest.push({
    path: 'dynamic/a.js.map',
    url: '/__cordova/dynamic/a.js.map',
    where: 'client',
    type: 'json',
    cacheable: true,
    hash,
  })
  Object.assign(build.files, modern(2, { program: { manifest: build.manifest } }).files, { 'dynamic/a.js.map': '{}' })
  const { app } = await setUp(build)
  await install(app)
  expect([
    (await app.get('/__cordova/dynamic/a.js')).text,
    (await app.get('/__cordova/dynamic/a.js.map')).text,
  ]).toEqual(['a()', '{}'])
})

test('a deploy in mid-download leads to the new version', async () => {
  for (const moment of ['/', '/main']) {
    const { app, server } = await setUp(modern(2))
    server.intercept = ({ path }) => {
      if (path === moment) server.build = modern(3)
    }
    expect(await app.check()).toEqual({ status: 'ready', version: 'version3' })
    expect([await app.load(), (await app.get('/__cordova/main')).text]).toEqual(['v3', modern(3).files['app/main']])
  }
})

const entry = { where: 'client', type: 'asset', cacheable: false, path: 'a', url: '/a' }
const FAULTS = {
  'HTML for the manifest': ['/manifest.json', '<!DOCTYPE html>', 'RELEASE_INVALID', /mobile platform/],
  'HTML for a source map': [
    modern(2).entry('app/main').sourceMapUrl.slice(10),
    '<!DOCTYPE html>',
    'DOWNLOAD_DAMAGED',
    /is HTML/,
  ],
  'an index with no configuration': ['/', '<title>Sign in</title>', 'RELEASE_INVALID', /no Meteor runtime/],
  'a modern index of another version': ['/', modern(3).files['index.html'], 'DOWNLOAD_DAMAGED', /not of version/],
  'a ROOT_URL that is no address': [
    '/',
    modern(2, { config: { ROOT_URL: 'http://app.example.com:99999/' } }).files['index.html'],
    'RELEASE_INVALID',
    /ROOT_URL/,
  ],
  'a file far over its size': ['/main', 'x'.repeat(10_000), 'DOWNLOAD_DAMAGED', /longer than/],
  'an unknown format': [{ format: 'web-program-2' }, '', 'RELEASE_INVALID', /unknown format/],
  'no version': [{ version: undefined }, '', 'RELEASE_INVALID', /no version/],
  'a path that leaves the bundle': [{ manifest: [{ ...entry, path: '../a' }] }, '', 'RELEASE_INVALID', /not allowed/],
  'a URL that leaves the bundle': [{ manifest: [{ ...entry, url: '/../a' }] }, '', 'RELEASE_INVALID', /not allowed/],
}
test.each(Object.entries(FAULTS))('%s is refused', async (_, [where, body, code, message]) => {
  const { app, server } = await setUp(modern(2, { program: typeof where === 'object' ? where : {} }))
  server.intercept = ({ path, res }) => path === where && res.end(body)
  expect([await failure(app.check()), await app.load()]).toEqual([
    { code, message: expect.stringMatching(message) },
    'v1',
  ])
})

test('a version may be any text, and never becomes a path', async () => {
  const version = '../../é "x"; y'
  const { app, phone } = await setUp(
    meteorBuild(2, { program: { version }, config: { autoupdateVersionCordova: version } }),
  )
  await install(app)
  const restarted = await phone.start()
  expect([(await restarted.status()).version, await restarted.load()]).toEqual([version, 'v2'])
})

test('without a url, each version names the server for the next', async () => {
  const second = await meteorServer(modern(3))
  const first = await meteorServer(modern(2, { config: { ROOT_URL: second.url } }))
  const builtIn = wwwOf(modern(1, { config: { ROOT_URL: first.url } }))
  const app = await device({ builtIn, source: meteorSource({ platform: 'ios' }) }).start()
  await install(app)
  expect((await app.check()).version).toBe('version3')
})

test('a plain built-in app must be told what a Meteor one states', async () => {
  const { url } = await meteorServer(modern(2))
  const start = (more) =>
    device({
      builtIn: folder({ 'index.html': '' }),
      source: meteorSource({ url, platform: 'ios', appId: APP_ID, ...more }),
    }).start()
  expect((await failure((await start()).check())).message).toContain('`nativeVersion` must be given')
  expect((await (await start({ nativeVersion: 'native-ios' })).check()).status).toBe('ready')
})

test.each(['web.cordova', 'version-cordova'])(
  'DDP tells of a deploy in the document %s, also after a break',
  async (document) => {
    const { app, server } = await setUp(modern(1), { prefix: '/shop' })
    server.document = document
    const stop = app.watch()
    await until(() => expect(server.frames).toHaveLength(3))
    expect(server.frames).toEqual([
      { msg: 'connect', version: '1', support: ['1'] },
      { msg: 'sub', id: expect.any(String), name: 'meteor_autoupdate_clientVersions', params: [APP_ID] },
      { msg: 'pong', id: 'are you there' },
    ])
    server.deploy(modern(2))
    expect(await nextEvent(app, 'ready')).toEqual({ version: 'version2' })
    server.sockets.pop().terminate()
    server.build = modern(3)
    expect(await nextEvent(app, 'ready')).toEqual({ version: 'version3' })
    // A check that was still under way can have found it before the new connection.
    await until(() => expect(server.sockets).toHaveLength(1))
    stop()
    await until(() => expect(server.sockets[0].readyState).toBe(server.sockets[0].CLOSED))
  },
)
