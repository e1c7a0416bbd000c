import assert from 'node:assert/strict'
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { ROOT } from '../../../scripts/entries.js'
import { launchOptions } from '../../support/chromium.js'
import { serveFolder } from '../../support/static-server.js'
import { EXPECTED } from './accounts.js'
import { assertHas, cli, closing, writeFiles } from './common.js'
import { build, publicKeyIn, publisher } from './updates.js'

const HERE = '/test/formats/kinds'

/** Gives `work` a new profile on a site of the checkout and `pages`, and a way to run module code in its page. */
function inPage(pages, work) {
  return closing(serveFolder(ROOT, { '/index.html': '<!doctype html>', ...pages }), async (site) =>
    closing(chromium.launch(await launchOptions()), async (browser) => {
      const page = await browser.newPage()
      await page.goto(site.url)
      return work((code) => page.evaluate(`(async () => { ${code} })()`), page)
    }),
  )
}

async function save(run, folder) {
  const saved = await run(`return (await import('${HERE}/site-storage.js')).save()`)
  writeFileSync(join(folder, 'storage.json'), `${JSON.stringify(saved, undefined, 1)}\n`)
  return saved
}

const load = (run, folder) =>
  run(`await (await import('${HERE}/site-storage.js')).load(${readFileSync(join(folder, 'storage.json'), 'utf8')})`)

const STORE = `
  const { listStores, openStore, webDriver } = await import('/dist/web.js')
  const { examine, fill, OPTIONS, REOPEN } = await import('${HERE}/accounts.js')
  const key = new Uint8Array(32).fill(1)`

const onBackend = (backend) => ({
  make: (folder) =>
    inPage({}, async (run) => {
      await run(`${STORE}
        const store = await openStore({ ...OPTIONS, key, driver: webDriver({ backend: '${backend}' }) })
        await fill(store)
        await store.close()`)
      return (await save(run, folder)).databases.haversack.version
    }),
  check: (folder) =>
    inPage({}, async (run) => {
      await load(run, folder)
      const found = await run(`${STORE}
        const store = await openStore({ ...REOPEN, key })
        return [await listStores(), (await store.info()).backend, await examine(store)]`)
      assert.deepEqual(found, [['Ada è'], backend, EXPECTED])
    }),
})

export const browserOpfs = onBackend('opfs')
export const browserIndexeddb = onBackend('indexeddb')

/** The library stays outside the app, so that the app's version is the same with every build of the library. */
const app = (number) => ({
  ...build(number),
  'sw.js': "import { serveApp } from '/dist/service-worker.js'\nserveApp()",
})

function pagesOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile())
  return Object.fromEntries(files.map((path) => [`/${path}`, readFileSync(join(folder, path))]))
}

const updaterFor = (folder) => `
  const { createUpdater, releaseSource } = await import('/dist/updates-web.js')
  const source = releaseSource({ url: location.origin, appId: 'shop', publicKey: ${JSON.stringify(publicKeyIn(folder))} })
  const updater = await createUpdater({ source, serviceWorker: '/sw.js', autoActivate: false })`

/** The Cache API of a site whose build 2 has confirmed. The site is there too, with its `haversack.json`. */
export const browserUpdates = {
  async make(folder, scratch) {
    const site = writeFiles(join(folder, 'site'), app(1))
    await cli('prepare', site)
    await (await publisher(folder, scratch))(2, app(2))
    return inPage({ ...pagesOf(site), ...pagesOf(join(folder, 'releases')) }, async (run, page) => {
      await run(`${updaterFor(folder)}; await updater.check(); await updater.activate({ reload: false })`)
      await page.reload()
      await run(`${updaterFor(folder)}; await updater.confirm()`)
      const [entries] = Object.values((await save(run, folder)).caches)
      return JSON.parse(atob(entries['/__haversack/state'])).format
    })
  },
  check: (folder) =>
    inPage(pagesOf(join(folder, 'site')), async (run, page) => {
      await load(run, folder)
      await run(updaterFor(folder))
      await page.reload()
      assertHas(await run(`${updaterFor(folder)}; return updater.status()`), { label: 'v2', trial: false })
      assert.equal(await run("return (await fetch('/assets/app.js')).text()"), build(2)['assets/app.js'])
    }),
}
