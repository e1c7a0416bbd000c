// The real cordova.js of each platform, with Meteor's real plugin, and a plugin that waits for its native side.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { meteorSource } from 'haversack/meteor'
import { expect, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'
import { newProfile, shows } from '../updates/chromium.js'
import { device, folder } from '../updates/helpers.js'
import { meteorBuild, meteorServer, wwwOf } from './builds.js'

const installed = (path) => readFileSync(join(ROOT, 'node_modules', path), 'utf8')

const CORDOVA = {
  ios: 'cordova-ios/templates/project/www/cordova.js',
  android: 'cordova-android/templates/project/assets/www/cordova.js',
}
const PLUGINS = [
  { id: 'webapp', file: 'cordova-plugin-meteor-webapp/www/webapp_local_server.js', merges: ['WebAppLocalServer'] },
  { id: 'device', file: 'cordova-plugin-device/www/device.js', clobbers: ['device'] },
]

/** What `cordova prepare` adds to `www`. */
function cordovaFiles(platform) {
  const define = (id, code) => `cordova.define('${id}', function (require, exports, module) {\n${code}\n})`
  return {
    'cordova.js': installed(CORDOVA[platform]),
    'cordova_plugins.js': define('cordova/plugin_list', `module.exports = ${JSON.stringify(PLUGINS)}`),
    ...Object.fromEntries(PLUGINS.map(({ id, file }) => [file, define(id, installed(file))])),
  }
}

/** Meteor 1.3 only reloads. Later clients switch first. */
const CLIENTS = {
  1.3: 'location.replace(location.href)',
  3: 'WebAppLocalServer.switchToPendingVersion(() => location.replace(location.href))',
}

function build(n, era) {
  const client = `document.addEventListener('deviceready', () => {
    WebAppLocalServer.onNewVersionReady(() => ${CLIENTS[era]})
    WebAppLocalServer.startupDidComplete(() => (document.title = 'started ${n}'))
  })`
  return meteorBuild(n, { era, more: { 'client.js': ['js', client] } })
}

test.each([
  ['ios', '1.3'],
  ['android', '3'],
])('a www for %s of Meteor %s starts, switches and confirms', async (platform, era) => {
  const meteor = await meteorServer(build(2, era))
  const builtIn = folder(cordovaFiles(platform), wwwOf(build(1, era)))
  const source = meteorSource({ url: meteor.url, platform })
  const app = await device({ builtIn, source, startupTimeout: 120_000 }).start()
  const { context } = await newProfile()
  const page = await context.newPage()
  const troubles = []
  page.on('pageerror', ({ message }) => troubles.push(message))
  page.on('dialog', (dialog) => troubles.push(dialog.message()) && dialog.dismiss())
  await page.goto(app.url)
  await shows(page, 'started 1')
  await page.evaluate(() => WebAppLocalServer.checkForUpdates())
  await shows(page, 'started 2')
  expect(await app.status()).toMatchObject({ lastGood: 'version2', trial: false })

  meteor.intercept = ({ res }) => res.end('<html>')
  const heard = await page.evaluate(async () => [
    await new Promise((resolve) => {
      WebAppLocalServer.onError(({ message }) => resolve(message))
      WebAppLocalServer.checkForUpdates()
    }),
    await new Promise((resolve) => cordova.exec(null, resolve, 'Camera', 'takePicture', [])),
  ])
  expect(heard).toEqual([expect.stringMatching('is HTML'), expect.stringMatching('Camera.takePicture needs a native')])
  expect(troubles).toEqual([])
})

test('a window that the page opens on its own address causes no switch', async () => {
  const { url } = await meteorServer(meteorBuild(2))
  const app = await device({ builtIn: wwwOf(meteorBuild(1)), source: meteorSource({ url, platform: 'ios' }) }).start()
  const page = await (await newProfile()).open(app.url)
  const heard = page.evaluate(() => new Promise((resolve) => haversackUpdater.on('ready', resolve)))
  await page.evaluate(() => haversackUpdater.check())
  await heard
  const [second] = await Promise.all([page.waitForEvent('popup'), page.evaluate(() => void open(location.href))])
  await shows(second, 'running 1')
  expect(await app.status()).toMatchObject({ version: 'version1', pending: 'version2' })
})
