// A site, a channel, and a browser whose user opens an app that is built in one of several ways.
import { deflateSync } from 'node:zlib'
import { keys, sha256 } from '../helpers.js'
import { newBrowser, SITE } from './browser.js'

export const TIMEOUT = 2000
/** Long enough for a sound build to start, and too short for a trial to run out. */
export const ENOUGH = 1500
export const SOUND = ['plain', 'signs in', 'locks']
export const BROKEN = ['throws', 'does nothing', 'hangs', 'crashes', 'gives up']

const RELEASES = 'https://releases.test/'

export function newWorld({ autoActivate = true } = {}) {
  const builds = new Map()
  const released = new Map()
  const world = { network: 'up', started: [], builds }
  let [sequence, worker] = [0, 0]
  let stalled = []

  world.build = (kind, more = {}) => {
    const name = `${kind} ${builds.size}`
    const files = { 'app.js': name, 'help.html': 'Help', 'index.html': '<script src="/app.js"></script>', ...more }
    const rows = Object.keys(files)
      .sort()
      .map((path) => JSON.stringify([path, files[path].length, sha256(files[path])]))
    const list = `{"format":1,"files":[\n${rows.join(',\n')}\n]}\n`
    builds.set(name, { name, kind, files, list, version: sha256(list).slice(0, 16) })
    return builds.get(name)
  }
  world.deploy = (build, withNewWorker) => {
    if (withNewWorker) worker++
    world.site = build
  }
  world.publish = ({ files, list }) => {
    for (const text of [list, ...Object.values(files)]) released.set(`files/${sha256(text)}.bin`, deflateSync(text))
    const release = { manifest: sha256(list), size: list.length, patches: [] }
    const announcement = { format: 1, app: 'shop', channel: 'production', sequence: ++sequence, time: 0, release }
    released.set('channels/production.txt', keys.signed(announcement))
  }
  world.setNetwork = (state) => {
    world.network = state
    for (const drop of stalled) drop()
    stalled = []
  }

  async function network(url, { signal } = {}) {
    if (world.network === 'stalled') {
      await new Promise((drop) => {
        stalled.push(drop)
        signal?.addEventListener('abort', drop)
      })
      throw new TypeError('The connection was dropped.')
    }
    if (world.network === 'down') throw new TypeError('There is no network.')
    const { files, list } = world.site
    const site = { ...files, '': files['index.html'], 'haversack.json': list, 'sw.js': `worker ${worker}` }
    const body = url.startsWith(SITE)
      ? site[url.slice(SITE.length)]
      : released.get(url.replace(`${RELEASES}apps/shop/`, ''))
    return new Response(body, { status: body === undefined ? 404 : 200 })
  }

  async function runApp({ window, tab, fire, library }) {
    const wait = (time) => new Promise((resolve) => window.setTimeout(resolve, time))
    const build = builds.get(await (await window.fetch(`${SITE}app.js`)).text())
    const kind = build.decayed ?? build.kind
    if (kind === 'throws') return fire('error', { filename: `${SITE}app.js` })
    if (kind === 'does nothing') return
    if (kind === 'crashes') return wait(100).then(() => tab.close(true))
    if (kind === 'signs in' && !tab.session.token) {
      tab.session.token = true
      tab.close()
      tab.returning = user.globals.setTimeout(tab.load, 300)
      return
    }
    const { createUpdater, releaseSource } = library()
    const source = releaseSource({ url: RELEASES, appId: 'shop', publicKey: keys.publicKey })
    const updater = await createUpdater({ source, startupTimeout: TIMEOUT, autoActivate, retries: 0 })
    const { running } = await updater.status()
    if (running !== build.version) throw new Error(`${build.name} is told that it is ${running}.`)
    if (kind === 'hangs') return
    if (kind === 'gives up') return updater.fail()
    if (kind === 'locks') await wait(tab.unlockAfter ?? 0).finally(updater.pause())
    await wait(600)
    await updater.confirm()
    world.started.push(build)
    await updater.check().catch(String)
    if (!autoActivate) await updater.activate({ reload: false })
  }

  const browser = newBrowser(network, runApp)
  const user = browser.newRealm()

  /** Opens the app and closes it after `time`. Gives the last build to have started meanwhile. */
  world.visit = async (time, { path, crash, unlockAfter, tabs = 1 } = {}) => {
    world.started.length = 0
    const opened = Array.from({ length: tabs }, () => Object.assign(browser.open(path), { unlockAfter }))
    await browser.advance(time)
    for (const tab of opened) {
      user.globals.clearTimeout(tab.returning)
      tab.close(crash)
    }
    if (crash) browser.stopWorkers()
    await browser.advance(11_000)
    browser.activateWaiting()
    await browser.advance(0)
    const [error] = opened.flatMap(({ errors }) => errors)
    if (error) throw error
    return world.started.at(-1)
  }
  return Object.assign(world, { browser })
}
