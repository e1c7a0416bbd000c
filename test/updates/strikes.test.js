import { expect, test } from 'vitest'
import { start } from '../support/processes.js'
import {
  device,
  fileHost,
  folder,
  install,
  keys,
  nextEvent,
  outlastTrial,
  publishAll,
  SHORT,
  sourceAt,
} from './helpers.js'

const build = (name) => ({ 'index.html': `<title>${name}</title>`, 'help.html': '<title>help</title>' })
const { out, v2 } = await publishAll({ v2: build('v2') })
const builtIn = folder(build('v1'))

async function setUp(options) {
  const host = await fileHost(out)
  const phone = device({ builtIn, source: sourceAt(host.url), ...options })
  return { host, phone, app: await phone.start() }
}

async function onTrial(options) {
  const setting = await setUp(options)
  await setting.app.check()
  await setting.app.activate()
  return setting
}

async function block(app) {
  for (const _ of [1, 2]) {
    await app.check()
    await app.activate()
    await app.fail()
  }
  expect((await app.check()).status).toBe('blocked')
}

test('starts with no window neither run the clock nor end the trial', async () => {
  const { app, phone, host } = await setUp({ startupTimeout: SHORT })
  await app.check()
  for (const _ of [1, 2, 3]) await phone.start()
  const tray = await phone.start()
  await outlastTrial(builtIn, host.url)
  expect(await tray.status()).toMatchObject({ version: v2.version, trial: true })
  const [rollback] = await Promise.all([nextEvent(tray, 'rollback'), tray.load()])
  expect(rollback).toEqual({ version: v2.version, reason: 'unconfirmed' })
})

test('a page that is not the app does not run the clock', async () => {
  const { app, host } = await onTrial({ startupTimeout: SHORT })
  expect((await app.get('/help.html', { 'sec-fetch-dest': 'document' })).text).toContain('help')
  await outlastTrial(builtIn, host.url)
  expect((await app.status()).trial).toBe(true)
})

test('quick closes are no strikes', async () => {
  const { phone } = await setUp()
  for (const _ of [1, 2, 3]) {
    const app = await phone.start()
    expect([(await app.check()).status, await app.load()]).toEqual(['ready', 'v2'])
  }
  expect((await (await phone.start()).status()).blocked).toEqual([])
})

test.each([
  ['quit', 'ready'],
  ['crash', 'blocked'],
])('a process that ends by a %s in each trial leaves the release %s', async (ending, status) => {
  const { app, phone, host } = await setUp()
  await app.close()
  const job = { builtIn, directory: phone.directory, url: host.url, publicKey: keys.publicKey, ending }
  for (const _ of [1, 2]) await start('../../updates/programs/show', [JSON.stringify(job)]).finished()
  const restarted = await phone.start()
  expect([await restarted.load(), (await restarted.check()).status]).toEqual(['v1', status])
})

test('the clock stands until the last pause has ended', async () => {
  const { app, host } = await onTrial({ startupTimeout: SHORT })
  const [first, second] = [app.pause(), app.pause()]
  await app.load()
  first()
  first()
  await outlastTrial(builtIn, host.url)
  expect((await app.status()).trial).toBe(true)
  const rolledBack = nextEvent(app, 'rollback')
  second()
  expect((await rolledBack).version).toBe(v2.version)
})

test('fail ends a trial at once, and does nothing outside one', async () => {
  const { app } = await onTrial()
  expect(await app.fail()).toBe(true)
  expect(await app.status()).toMatchObject({ trial: false, rolledBack: { version: v2.version, reason: 'failed' } })
  await install(app)
  expect([await app.fail(), await app.load()]).toEqual([false, 'v2'])
})

test('reset lifts the blocks, and goes back to the built-in app', async () => {
  const { app, phone } = await setUp()
  await block(app)
  await app.reset()
  await install(app)
  expect(await app.load()).toBe('v2')
  await app.reset()
  expect([await app.load(), (await app.status()).trial, phone.stored('file')]).toEqual(['v1', false, []])
})
