import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createUpdater, releaseSource } from 'haversack/updates'
import { expect, test } from 'vitest'
import {
  appFiles,
  CHANNEL,
  device,
  differences,
  failure,
  fileHost,
  folder,
  install,
  keys,
  nextEvent,
  publishAll,
  sha256,
  sourceAt,
  until,
} from './helpers.js'

const { out, v1, v2, v3, back, native } = await publishAll({
  v1: appFiles(1),
  v2: [appFiles(2), '--label', '2.0'],
  v3: appFiles(3),
  back: appFiles(1),
  native: [appFiles(4), '--native-version', '7'],
})

async function setUp(options) {
  const host = await fileHost(out)
  host.offer(v2)
  const phone = device({ builtIn: v1.directory, source: sourceAt(host.url), ...options })
  return { host, phone, app: await phone.start() }
}

test('a release is downloaded, waits, is tried and is kept', async () => {
  const { app, phone } = await setUp()
  const events = []
  for (const name of ['ready', 'activate', 'confirm']) app.on(name, ({ version }) => events.push([name, version]))
  expect(await app.activate()).toBe(false)
  expect(await app.check()).toEqual({ status: 'ready', version: v2.version, label: '2.0' })
  expect(await app.status()).toMatchObject({
    version: v1.version,
    builtIn: v1.version,
    pending: v2.version,
    trial: false,
  })
  expect(await differences(app, v1.files)).toEqual([])
  expect(await app.activate()).toBe(true)
  expect(await app.status()).toMatchObject({ version: v2.version, label: '2.0', lastGood: v1.version, trial: true })
  await app.confirm()
  expect(events).toEqual(['ready', 'activate', 'confirm'].map((name) => [name, v2.version]))
  expect(await differences(await phone.start(), v2.files)).toEqual([])
})

test('a check with nothing new is one small request, and overlapping checks share it', async () => {
  const { app, host } = await setUp()
  host.offer(v1)
  const results = await Promise.all([app.check(), app.check()])
  expect(results).toEqual(Array(2).fill({ status: 'up-to-date', version: v1.version }))
  expect(host.taken()).toEqual([CHANNEL])
  expect(v3.channel.length).toBeLessThan(500)
})

test('a pending release takes over at the next reload or start, unless the app puts it off', async () => {
  const reloaded = await setUp()
  await reloaded.app.check()
  expect([await reloaded.app.title(), await reloaded.app.load()]).toEqual(['v1', 'v2'])

  const { app, phone } = await setUp({ autoActivate: false })
  await app.check()
  expect([await app.load(), await (await phone.start()).load()]).toEqual(['v1', 'v1'])
  expect(await (await phone.start({ autoActivate: true })).status()).toMatchObject({ version: v2.version, trial: true })
})

test('files are shared between versions, and old ones go only after confirmation', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  expect([phone.holds(v2.files['logo.png']), phone.stored('file').length]).toEqual([false, 4])
  host.offer(v3)
  await app.check()
  await app.activate()
  expect([phone.stored('bundle').length, phone.stored('file').length]).toEqual([2, 7])
  await app.confirm()
  expect([phone.stored('bundle').length, phone.stored('file').length]).toEqual([1, 4])
  expect(await differences(app, v3.files)).toEqual([])
  expect((await app.get('/dropped.txt')).status).toBe(404)
})

test('a confirmation leaves a pending release in place', async () => {
  const { app, host } = await setUp()
  await app.check()
  await app.activate()
  host.offer(v3)
  await app.check()
  await app.confirm()
  expect(await app.activate()).toBe(true)
  expect(await differences(app, v3.files)).toEqual([])
})

test('going back to the built-in version downloads and keeps nothing', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  host.offer(back)
  host.taken()
  await install(app)
  expect([host.taken(), await app.title(), phone.stored('file'), phone.stored('bundle')]).toEqual([
    [CHANNEL],
    'v1',
    [],
    [],
  ])
})

test('a pending release that the channel withdraws is dropped', async () => {
  const { app, host } = await setUp()
  await app.check()
  host.offer(back)
  expect([(await app.check()).status, await app.activate(), await app.load()]).toEqual(['up-to-date', false, 'v1'])
})

test('a release that does not confirm in time goes back, gets one retry, and stays blocked', async () => {
  const { app, host, phone } = await setUp({ startupTimeout: 30 })
  for (const requests of [4, 1]) {
    expect((await app.check()).status).toBe('ready')
    expect(host.taken()).toHaveLength(requests)
    const rolledBack = nextEvent(app, 'rollback')
    await app.activate()
    expect(await app.load()).toBe('v2')
    expect(await rolledBack).toEqual({ version: v2.version, reason: 'unconfirmed' })
    await app.confirm()
    expect(await app.load()).toBe('v1')
  }
  const restarted = await phone.start()
  expect(await restarted.check()).toMatchObject({ status: 'blocked', version: v2.version })
  expect([await restarted.load(), (await restarted.status()).blocked, phone.stored('file')]).toEqual([
    'v1',
    [v2.version],
    [],
  ])
  host.offer(v3)
  expect((await restarted.check()).status).toBe('ready')
})

test('a release that is closed on trial goes back to the last good download, and may pass its retry', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  host.offer(v3)
  await app.check()
  await app.activate()
  const second = await phone.start()
  expect(await second.status()).toMatchObject({
    version: v2.version,
    rolledBack: { version: v3.version, reason: 'unconfirmed' },
  })
  expect(await differences(second, v2.files)).toEqual([])
  expect(await (await phone.start()).load()).toBe('v2')
  await install(await phone.start())
  expect(await (await phone.start()).status()).toMatchObject({ version: v3.version, trial: false, blocked: [] })
})

test('a new built-in app clears downloads and blocks, but still refuses a replay', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  host.offer(v3)
  for (const _ of [1, 2]) {
    const trying = await phone.start()
    await trying.check()
    await trying.activate()
    await trying.fail()
  }
  const upgraded = await phone.start({ builtIn: folder(appFiles(9)) })
  expect([await upgraded.load(), (await upgraded.status()).blocked, phone.stored('file')]).toEqual(['v9', [], []])
  host.offer(v2)
  expect((await failure(upgraded.check())).code).toBe('RELEASE_REFUSED')
})

test('a built-in app that changes in place is noticed', async () => {
  const builtIn = folder(v1.files)
  const { app, phone } = await setUp({ builtIn })
  await install(app)
  folder({ 'index.html': v1.files['index.html'].replace('v1', 'v8') }, builtIn)
  expect(await (await phone.start()).load()).toBe('v8')
})

test('a release is installed only on its native version, and a new native version clears the downloads', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  host.offer(native)
  host.taken()
  expect([await app.check(), host.taken()]).toEqual([{ status: 'incompatible', version: native.version }, [CHANNEL]])
  const upgraded = await phone.start({ source: sourceAt(host.url, { nativeVersion: '7' }) })
  expect([await upgraded.load(), (await upgraded.check()).status]).toEqual(['v1', 'ready'])
})

const first = (phone, kind) => join(phone.directory, phone.stored(kind)[0])
const DAMAGE = {
  'no state': ({ directory }) => rmSync(join(directory, 'state')),
  'an empty state': ({ directory }) => truncateSync(join(directory, 'state')),
  'a changed state': ({ directory }) =>
    writeFileSync(
      join(directory, 'state'),
      readFileSync(join(directory, 'state'), 'utf8').replace('"failed":[]', '"failed":7'),
    ),
  'a damaged bundle record': (phone) => truncateSync(first(phone, 'bundle'), 50),
  'a missing file': (phone) => rmSync(first(phone, 'file')),
  'a short file': (phone) => truncateSync(first(phone, 'file'), 5),
  'no folder': ({ directory }) => rmSync(directory, { recursive: true }),
}

test.each(Object.entries(DAMAGE))('with %s the built-in app starts, and updates again', async (_, damage) => {
  const { app, phone } = await setUp()
  await install(app)
  await app.close()
  damage(phone)
  const restarted = await phone.start()
  expect(await differences(restarted, v1.files)).toEqual([])
  await install(restarted)
  expect(await differences(restarted, v2.files)).toEqual([])
})

test('a damaged file is not handed on to the next release', async () => {
  const { app, host, phone } = await setUp()
  await install(app)
  for (const path of ['movie.mp4', 'assets/app-2.js']) {
    writeFileSync(join(phone.directory, `file-${sha256(v2.files[path])}`), Buffer.alloc(v2.files[path].length))
  }
  host.offer(v3)
  await install(app)
  expect(await differences(app, v3.files)).toEqual([])
})

test('the state of a newer Haversack is left untouched, and the built-in app runs', async () => {
  const { app, phone } = await setUp()
  await install(app)
  await app.close()
  writeFileSync(join(phone.directory, 'state'), '{"format":2}')
  const contents = () => readdirSync(phone.directory).map((name) => sha256(readFileSync(join(phone.directory, name))))
  const before = contents()
  const older = await phone.start()
  await older.confirm()
  expect([await older.load(), (await failure(older.check())).code, contents()]).toEqual(['v1', 'NEWER_FORMAT', before])
})

test('watch checks again and again, and reports faults as events', async () => {
  const { app, host } = await setUp()
  host.channel = '<html>'
  const failed = nextEvent(app, 'error')
  app.watch({ interval: 10 })
  expect((await failed).code).toBe('RELEASE_INVALID')
  host.offer(v2)
  await until(async () => expect((await app.status()).pending).toBe(v2.version))
})

test('close ends a download that hangs', async () => {
  const { app, host } = await setUp()
  host.intercept = ({ path }) => path.includes('/files/')
  const checked = failure(app.check())
  await until(() => expect(host.requests.join()).toContain('/files/'))
  await app.close()
  expect([(await checked).code, (await failure(app.activate())).code]).toEqual(['UPDATER_CLOSED', 'UPDATER_CLOSED'])
})

test('a closed updater serves nothing', async () => {
  const { app } = await setUp()
  await app.close()
  expect((await failure(app.serve({ port: 0 }))).code).toBe('UPDATER_CLOSED')
})

test('wrong options are named', async () => {
  const good = { builtIn: v1.directory, directory: folder(), source: sourceAt('http://127.0.0.1') }
  const cases = [
    [{ startupTimout: 5 }, '"startupTimout" is not an option'],
    [{ source: 'https://example.com' }, '`source` must be'],
    [{ startupTimeout: 0 }, '`startupTimeout` must be'],
    [{ builtIn: folder() }, 'has no index.html'],
    [{ builtIn: join(folder(), 'none') }, 'cannot be read'],
    [{ directory: join(v1.directory, 'updates') }, 'outside the built-in app'],
  ]
  for (const [options, message] of cases) {
    expect(await failure(createUpdater({ ...good, ...options }))).toEqual({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message),
    })
  }
  const source = { url: 'http://127.0.0.1', appId: 'shop', publicKey: keys.publicKey }
  for (const [name, value] of [
    ['url', 'ftp://x'],
    ['appId', '../x'],
    ['channel', 'a/b'],
    ['publicKey', readFileSync(keys.file, 'utf8')],
  ]) {
    expect(() => releaseSource({ ...source, [name]: value })).toThrow(`\`${name}\` must be`)
  }
})
