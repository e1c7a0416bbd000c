import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { meteorSource } from 'haversack/meteor'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { APP_ID, meteorBuild, meteorServer } from '../meteor/builds.js'
import {
  appFiles,
  cli,
  failure,
  fileHost,
  filePath,
  folder,
  noise,
  publishAll,
  sha256,
  sourceAt,
  until,
} from './helpers.js'
import { newPhone } from './phone.js'

const small = (n) => ({ ...appFiles(n), 'movie.mp4': noise(n === 1 ? 'old' : 'new', 2000) })
const { out, v1, v2, v3, back, large } = await publishAll({
  v1: small(1),
  v2: small(2),
  v3: small(3),
  back: small(1),
  large: { 'index.html': '<title>large</title>', 'a b/#1.bin': noise('large', 2_500_000), empty: '' },
})
await cli('prepare', v1.directory)

/** The files that the WebView would serve with other bytes than the build's. */
const differences = (phone, { files }) =>
  Object.keys(files).filter((path) =>
    path === 'index.html'
      ? String(phone.read(path)).replace('<script src="/__haversack/guard.js"></script>', '') !== files[path]
      : !phone.read(path).equals(Buffer.from(files[path])),
  )

async function update(phone, updater) {
  await updater.check()
  const next = (await updater.activate()) ? await phone.load() : updater
  await next.confirm()
  return next
}

describe.each(['capacitor', 'cordova'])('%s', (platform) => {
  async function setUp(options) {
    const host = await fileHost(out)
    host.offer(v2)
    const phone = newPhone(platform, v1.directory, { source: sourceAt(host.url), ...options })
    const updater = await phone.coldStart()
    await updater.confirm()
    return { host, phone, updater }
  }

  test('an update is served from a whole folder, and saved only once it has confirmed', async () => {
    const { host, phone, updater } = await setUp()
    await updater.check()
    const fetchedWhole = host.taken().filter((path) => path.includes('/files/'))
    expect([phone.title(), fetchedWhole]).toEqual(['v1', [filePath(v2.files['data/extra.bin'])]])
    await updater.activate()
    await updater.confirm()
    const next = await phone.load()
    expect([differences(phone, v2), phone.saved, (await next.status()).trial]).toEqual([[], undefined, true])
    await next.confirm()
    expect(await (await phone.coldStart()).status()).toMatchObject({
      version: v2.version,
      builtIn: v1.version,
      trial: false,
    })
    if (platform === 'cordova') expect(String(phone.read('plugins/file/www/File.js'))).toBe('a plugin')
  })

  test('the next update uses the files of the last, whose folder goes once a launch has shown it unsaved', async () => {
    const { host, phone, updater } = await setUp()
    const second = await update(phone, updater)
    const old = phone.saved
    host.offer(v3)
    host.taken()
    await update(phone, second)
    expect([differences(phone, v3), host.taken().length, phone.folders().includes(old)]).toEqual([[], 3, true])
    await (await phone.coldStart()).confirm()
    expect(phone.folders()).not.toContain(old)
    expect(readdirSync(join(phone.data, 'haversack-updates')).filter((name) => name.startsWith('file-'))).toHaveLength(
      1,
    )
  })

  test('a pending release takes over at the next start', async () => {
    const { phone, updater } = await setUp()
    await updater.check()
    await phone.coldStart({ autoActivate: false })
    expect(phone.title()).toBe('v1')
    await phone.coldStart()
    expect(phone.title()).toBe('v2')
  })

  test('a release whose script never runs is left by its guard, then by a restart, and is then blocked', async () => {
    const { phone, updater } = await setUp({ startupTimeout: 20 })
    await updater.check()
    await updater.activate()
    phone.document.visibilityState = 'hidden'
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
    onTestFinished(() => vi.useRealTimers())
    phone.loadBroken()
    await vi.advanceTimersByTimeAsync(1000)
    expect(phone.title()).toBe('v2')
    phone.document.visibilityState = 'visible'
    await vi.advanceTimersByTimeAsync(20)
    vi.useRealTimers()
    await until(() => expect(phone.title()).toBe('v1'))
    const again = await phone.load()
    await again.confirm()
    expect((await again.check()).status).toBe('ready')
    await again.activate()
    expect([(await (await phone.coldStart()).check()).status, phone.title()]).toEqual(['blocked', 'v1'])
  })

  test('going back to the built-in version saves a copy of it', async () => {
    const { host, phone, updater } = await setUp()
    const second = await update(phone, updater)
    host.offer(back)
    await update(phone, second)
    await (await phone.coldStart()).confirm()
    expect([differences(phone, v1), phone.folders()]).toEqual([[], [phone.saved]])
  })

  test('lost state leads to the built-in app, and never costs the saved folder', async () => {
    const { phone, updater } = await setUp()
    await update(phone, updater)
    rmSync(join(phone.data, 'haversack-updates'), { recursive: true })
    for (const _ of [1, 2]) {
      await (await phone.coldStart()).confirm()
      expect(differences(phone, v1)).toEqual([])
    }
    await update(phone, await phone.coldStart())
    expect(differences(phone, v2)).toEqual([])
  })

  test('a new binary clears the downloads', async () => {
    const { phone, updater } = await setUp()
    await update(phone, updater)
    const newer = folder(appFiles(9))
    await cli('prepare', newer)
    await phone.installBinary(newer).coldStart()
    expect([phone.title(), phone.folders()]).toEqual(['v9', []])
    expect((await failure(phone.installBinary(v2.directory).coldStart())).message).toContain('haversack prepare')
  })

  test.each([
    [['state', 'built-in', 'saved-folders'], 'NEWER_FORMAT'],
    [['draft'], 'NEWER_FORMAT'],
    [['saved-folders'], 'v3'],
  ])('the records %j of a newer Haversack are left untouched', async (names, outcome) => {
    const { host, phone, updater } = await setUp()
    await update(phone, updater)
    const { saved } = phone
    const paths = names.map((name) => join(phone.data, 'haversack-updates', name))
    for (const path of paths) writeFileSync(path, '{"format":2}')
    host.offer(v3)
    const older = await phone.coldStart()
    await older.confirm()
    expect(await update(phone, older).then(phone.title, ({ code }) => code)).toBe(outcome)
    expect([phone.saved, phone.folders()]).toEqual([saved, expect.arrayContaining([saved])])
    await (await phone.installBinary().coldStart()).confirm()
    expect(paths.map((path) => readFileSync(path, 'utf8'))).toEqual(names.map(() => '{"format":2}'))
  })

  test('the record of saved folders has the form that the manual gives', async () => {
    const { phone, updater } = await setUp()
    await update(phone, updater)
    const value = [`ionic_built_snapshots/${phone.saved}`]
    expect(JSON.parse(readFileSync(join(phone.data, 'haversack-updates/saved-folders'), 'utf8'))).toEqual({
      format: 1,
      sum: sha256(JSON.stringify(value)),
      value,
    })
  })

  test('a full disk is a typed error, and a large file crosses the bridge in pieces', async () => {
    const { host, phone, updater } = await setUp()
    host.offer(large)
    phone.room = 100_000
    expect((await failure(updater.check())).code).toBe('STORAGE_FULL')
    phone.room = 1_600_000
    await update(phone, updater)
    expect(differences(phone, large)).toEqual([])
  })

  test('a Meteor version is laid out by its URLs', async () => {
    const { url } = await meteorServer(meteorBuild(2, { era: '3' }))
    const { phone, updater } = await setUp({
      source: meteorSource({ url, platform: 'ios', appId: APP_ID, nativeVersion: 'native-ios' }),
    })
    await update(phone, updater)
    expect([phone.title(), String(phone.read('first change')), String(phone.read('__cordova/first change'))]).toEqual([
      'v2',
      'changed',
      'changed',
    ])
  })

  test('a kill at every change to a file or to the WebView leaves a whole app', async () => {
    const { host, phone, updater } = await setUp()
    await update(phone, updater)
    const model = { data: folder(), saved: phone.saved }
    cpSync(phone.data, model.data, { recursive: true })
    host.offer(v3)
    const outcomes = new Set()
    for (let step = 1, done = false; !done; step++) {
      rmSync(phone.data, { recursive: true })
      cpSync(model.data, phone.data, { recursive: true })
      const killed = new Promise((onKill) =>
        Object.assign(phone, { saved: model.saved, changes: 0, fatalChange: step, onKill }),
      )
      done = await Promise.race([killed, phone.coldStart().then((started) => update(phone, started))])
      phone.fatalChange = undefined
      // What the killed page had begun comes to a halt first.
      await sleep(0)
      const restarted = await phone.coldStart()
      const { version, trial, rolledBack } = await restarted.status()
      expect(differences(phone, version === v2.version ? v2 : v3), `step ${step}`).toEqual([])
      outcomes.add(rolledBack ? 'rolled back' : trial ? 'on trial' : version === v2.version ? 'old' : 'new')
      await update(phone, restarted)
      await phone.coldStart()
      expect(differences(phone, v3), `step ${step}`).toEqual([])
    }
    expect([...outcomes]).toEqual(['old', 'on trial', 'rolled back', 'new'])
  })
})
