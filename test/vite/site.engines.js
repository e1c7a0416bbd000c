import { afterAll, expect, inject, onTestFinished, test } from 'vitest'
import { releaseServer } from '../server/rollouts.js'
import { launchEngine } from '../support/engines.js'
import { until } from '../updates/helpers.js'
import { serveSite, viteApp } from './app.js'

const browser = await launchEngine(inject('engine'))
afterAll(browser.close)

/** The release named 'failing' migrates the store, and then gives up. */
const main = (name) => `import { openStore } from 'haversack'
import { createUpdater } from 'haversack/updates'
try {
  const updater = (window.updater = await createUpdater({ report: true, startupTimeout: 120000 }))
  const failing = ${name === 'failing'}
  const migrations = failing ? { 2: (tx) => tx.collection('notes').put({ _id: 'a', text: 'migrated' }) } : {}
  const store = await openStore({ name: 'app', updater, version: failing ? 2 : 1, migrations })
  const notes = store.collection('notes')
  if (!(await notes.get('a'))) await notes.put({ _id: 'a', text: 'from ${name}' })
  if (failing) await updater.fail()
  else await updater.confirm().then(async () => (window.started = ['${name}', (await notes.get('a')).text]))
} catch (error) {
  window.started = error.message
}`

test('a Vite app with a store starts without its site, updates, rolls back, and reports both', async () => {
  const server = await releaseServer()
  const app = viteApp('vite', { url: server.url }, {}, main)
  const site = await serveSite(await app.build('one'))
  const page = await browser.newPage(site.url)
  onTestFinished(page.close)
  const started = () => page.waitForFunction(() => window.started)
  expect(await started()).toEqual(['one', 'from one'])

  await site.close()
  await page.reload()
  expect(await started()).toEqual(['one', 'from one'])

  async function update(name) {
    const version = await server.publish(await app.build(name))
    expect((await page.evaluate(() => updater.check())).status).toBe('ready')
    await page.leave(() => updater.activate())
    expect(await started()).toEqual(['two', 'from one'])
    return version
  }
  const [good, bad] = [await update('two'), await update('failing')]
  await until(async () => expect(await server.totals(bad)).toMatchObject({ devices: 1, reasons: { failed: 1 } }))
  expect(await server.totals(good)).toMatchObject({ devices: 1, confirmations: 1, rollbacks: 0 })
})
