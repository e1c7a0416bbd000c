import { join } from 'node:path'
import { expect, test } from 'vitest'
import { workspace } from '../cli/helpers.js'
import { releaseServer } from '../server/rollouts.js'
import { newProfile, shows } from '../updates/chromium.js'
import { until } from '../updates/helpers.js'
import { serveSite, VITE, viteApp } from './app.js'

const OWN_WORKER = `import { serveApp } from 'haversack/service-worker'
const mode: string = import.meta.env.MODE
serveApp({ headers: { 'x-worker': mode } })`

test.each([
  { vite: 'vite7', base: '/shop/', prefix: '/shop/', options: { headers: { 'x-worker': 'production' } } },
  { vite: 'vite', base: './', prefix: '/any/where/', options: { serviceWorker: 'worker.ts' } },
])(
  '$vite with the base $base: the app starts offline, updates and reports',
  async ({ vite, base, prefix, options }) => {
    const server = await releaseServer()
    const files = { 'worker.ts': OWN_WORKER, 'public/videos/intro.txt': 'long' }
    const app = viteApp(vite, { url: server.url, lazy: ['videos/**'], ...options }, files)
    const site = await serveSite(await app.build('one', 'one', '--base', base), prefix)
    const page = await (await newProfile()).open(site.url)
    await shows(page, 'one started')
    expect([site.requests.includes('logo.txt'), site.requests.includes('videos/intro.txt')]).toEqual([true, false])

    await site.close()
    expect((await page.reload()).headers()['x-worker']).toBe('production')
    await shows(page, 'one started')

    const version = await server.publish(await app.build('two', 'two', '--base', base))
    expect(app.read('two/sw.js')).toBe(app.read('one/sw.js'))
    await until(async () => expect((await page.evaluate(() => updater.check())).status).toBe('ready'))
    await page.evaluate(() => void updater.activate())
    await shows(page, 'two started')
    await until(async () => expect(await server.totals(version)).toMatchObject({ devices: 1, confirmations: 1 }))
  },
)

const CLOSES = `import { createUpdater } from 'haversack/updates'
const updater = await createUpdater({ report: true })
await updater.close()
document.title = 'closed'`

test('an updater that reports can be closed at the top level of a bundle', async () => {
  const site = await serveSite(await viteApp('vite7', {}, {}, () => CLOSES).build('one'))
  await shows(await (await newProfile()).open(site.url), 'closed')
})

const WITH_STORE = `import { openStore } from 'haversack'
import { createUpdater, releaseSource } from 'haversack/updates'
const updater = await createUpdater()
const store = await openStore({ name: 'app', updater })
updater.pause()()
updater.watch()
await updater.confirm()
const workers = await navigator.serviceWorker.getRegistrations()
document.title = [(await updater.check()).status, await updater.activate(), workers.length, typeof releaseSource]`

test.each(['vite7', 'vite'])('under the dev server of %s the updater is idle, and needs no key', async (vite) => {
  const { root } = viteApp(vite, { publicKey: 'not-made-yet.pem' }, { 'main.js': WITH_STORE })
  const flags = [root, '--host', '127.0.0.1', '--port', '0']
  const { output } = workspace().launch(process.execPath, [join(root, VITE), ...flags], { NO_COLOR: '1' })
  const [url] = await until(() => /http:\/\/127\.0\.0\.1:\d+\//.exec(output.stdout) ?? Promise.reject(output.stderr))
  await shows(await (await newProfile()).open(url), 'up-to-date,false,0,function')
  expect(output.stdout).not.toMatch('reloading')
})
