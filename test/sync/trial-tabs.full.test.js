import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { serveFolder } from '../support/static-server.js'
import { cli, fileHost, keys, publishAll } from '../updates/helpers.js'
import { ENGINE, filesHolding, newBrowser } from '../web/browser.js'
import { eventually, newServer, tokenFor } from './support.js'

const library = Object.fromEntries(
  readdirSync('dist')
    .filter((name) => /\.(js|wasm)$/.test(name))
    .map((name) => [`lib/${name}`, readFileSync(join('dist', name))]),
)

const build = (release, note = '') => ({
  ...library,
  'note.txt': release + note,
  'trial-app.js': readFileSync(new URL('trial-app.js', import.meta.url)),
  'sw.js': "import { serveApp } from './lib/service-worker.js'\nserveApp()",
  'index.html': `<!doctype html><link rel="icon" href="data:,"><script type="module">
    import { openStore } from '/lib/web.js'
    import { startSync } from '/lib/sync.js'
    import { createUpdater, releaseSource } from '/lib/updates-web.js'
    import { RELEASES } from '/trial-app.js'

    globalThis.release = '${release}'
    globalThis.start = async ({ url, syncing, stall }) => {
      const source = releaseSource({ url, appId: 'shop', publicKey: ${JSON.stringify(keys.publicKey)} })
      globalThis.updater = await createUpdater({ source, autoActivate: false, startupTimeout: 120_000 })
      const options = { name: 'test', key: new Uint8Array(32), updater, ...RELEASES.${release} }
      if (stall) {
        const migrate = options.migrations[2]
        return new Promise((reached) =>
          openStore({ ...options, migrations: { 2: (tx) => migrate(tx).then(() => new Promise(reached)) } }),
        ).then(() => 'stalled')
      }
      globalThis.store = await openStore(options)
      globalThis.items = store.collection('items')
      items.watch().subscribe((docs) => (globalThis.shown = docs))
      startSync(store, syncing).status.subscribe(({ state }) => (globalThis.state = state))
      return '${release}'
    }
  </script>`,
})

const { out, one, two, mended } = await publishAll({
  one: build('one'),
  two: build('two'),
  mended: build('two', ' mended'),
})
for (const { directory } of [one, two]) await cli('prepare', directory)

const OLD = [{ _id: 'a', name: 'unsynced' }]
const ENTERED = { _id: 'entered', title: 'confidentialmarker' }

/** A tab on the first release, with an unsynced edit, after the switch to the second. */
async function setUp() {
  const browser = await newBrowser(await serveFolder(one.directory))
  const site = await newServer('sqlite', { origins: [browser.site.url] })
  const syncing = { url: site.url, token: await tokenFor(), space: 'team', collections: ['items'] }
  const host = await fileHost(out)
  host.offer(two)
  const start = (page, stall) =>
    page.evaluate((settings) => start(settings).catch((error) => error.code), { url: host.url, syncing, stall })
  async function tab(expected, stall) {
    const page = await browser.tab(null)
    expect(await start(page, stall)).toBe(expected)
    return page
  }
  /** A trial outlives a closed tab. So this visits, and opens no store, until the first release is back. */
  async function visitUntilRollback() {
    for (let visits = 0; visits < 5; visits++) {
      const page = await browser.tab(null)
      const release = await page.evaluate(() => globalThis.release)
      await page.close()
      if (release === 'one') return
    }
    throw new Error('The trial has not ended.')
  }
  const reach = site.intercept
  site.intercept = ({ drop }) => drop()
  const old = await tab('one')
  await old.evaluate(async (documents) => {
    await items.insertMany(documents)
    await updater.check()
    await updater.activate({ reload: false })
  }, OLD)
  const onServer = () => Promise.all(['a', 'entered'].map((id) => site.items().get(id)))
  return {
    browser,
    host,
    old,
    start,
    tab,
    visitUntilRollback,
    onServer,
    reconnect: () => void (site.intercept = reach),
  }
}

const shows = (page, documents) => eventually(async () => expect(await page.evaluate(() => shown)).toEqual(documents))
const hasState = (page, state) => eventually(async () => expect(await page.evaluate(() => state)).toBe(state))
const insert = (page, document) => page.evaluate((given) => items.insert(given).catch((error) => error.code), document)
const salvaged = (page) => page.evaluate(async () => (await store.salvaged()).map(({ doc }) => doc))

test('a browser that is closed in a migration, and then in the trial, comes back to the old data', async () => {
  const { browser, tab, visitUntilRollback, onServer, reconnect } = await setUp()
  await tab('stalled', true)
  await browser.restart()
  await visitUntilRollback()
  const between = await tab('one')
  await shows(between, OLD)
  await between.evaluate(() => updater.check().then(() => updater.activate({ reload: false })))
  await between.close()

  const trial = await tab('two')
  reconnect()
  await trial.evaluate((document) => items.insert(document), ENTERED)
  await hasState(trial, 'paused')
  await browser.restart()
  expect(await onServer()).toEqual([undefined, undefined])

  await visitUntilRollback()
  const back = await tab('one')
  await shows(back, OLD)
  expect(await salvaged(back)).toEqual([ENTERED])
  await eventually(async () => expect(await onServer()).toEqual([OLD[0], undefined]))
  await browser.restart()
  const holding = (text) => filesHolding(browser, text)
  // The app's code is not encrypted, which shows that the search can find what is there.
  // Firefox compresses it, so the search is for a part that cannot shrink.
  const partOfCode = keys.publicKey.split('\n')[1].slice(-24, -4)
  expect([holding(ENTERED.title), holding(partOfCode).length > 0]).toEqual([[], true])
})

test('a tab of the old release cannot write in the trial, and undoes it by itself when it fails', async () => {
  const { old, tab, visitUntilRollback, onServer, reconnect } = await setUp()
  const trial = await tab('two')
  await insert(trial, ENTERED)
  expect(await insert(old, { _id: 'refused' })).toBe('NEWER_VERSION')
  reconnect()
  await trial.close()
  await visitUntilRollback()
  await shows(old, OLD)
  expect([await salvaged(old), await insert(old, { _id: 'b' })]).toEqual([[ENTERED], { _id: 'b' }])
  await eventually(async () => expect(await onServer()).toEqual([OLD[0], undefined]))
})

test('after the confirmation the new release syncs, though a tab of the old one is still open', async () => {
  const { tab, onServer, reconnect } = await setUp()
  const trial = await tab('two')
  reconnect()
  await trial.evaluate((document) => items.insert(document), ENTERED)
  await hasState(trial, 'paused')
  await trial.evaluate(() => updater.confirm())
  await eventually(async () => expect(await onServer()).toEqual([{ _id: 'a', title: 'unsynced' }, ENTERED]))
})

test('a tab whose trial another release has taken over can no longer write', async () => {
  const { host, tab, onServer, reconnect } = await setUp()
  const replaced = await tab('two')
  host.offer(mended)
  await replaced.evaluate(() => updater.check().then(() => updater.activate({ reload: false })))
  await (await tab('two')).evaluate(() => updater.confirm())
  reconnect()
  expect(await insert(replaced, ENTERED)).toBe('NEWER_VERSION')
  await eventually(async () => expect(await onServer()).toEqual([{ _id: 'a', title: 'unsynced' }, undefined]))
})

// Only Chromium's protocol can reload past the service worker.
if (!ENGINE) {
  test('a hard reload, which gets a newer build straight from the site, does not migrate', async () => {
    const { browser, old, start, tab, visitUntilRollback } = await setUp()
    for (const name of ['index.html', 'haversack.json', 'note.txt']) {
      browser.site.pages[`/${name}`] = readFileSync(join(two.directory, name))
    }
    await (await tab('two')).close()
    await visitUntilRollback()
    const devtools = await browser.devtools(old)
    await Promise.all([old.waitForEvent('load'), devtools.send('Page.reload', { ignoreCache: true })])
    expect(await start(old)).toBe('MIGRATION_FAILED')
    await shows(await tab('one'), OLD)
  })
}
