// A page and its service worker may come from different releases of Haversack, since either can be rolled back.
import { buildSync } from 'esbuild'
import { expect, test } from 'vitest'
import { FIRST_ROOT } from '../server/first-release.js'
import { newProfile } from './chromium.js'
import { until } from './helpers.js'
import { build, newSite } from './sites.js'

const bundled = (contents) =>
  buildSync({ stdin: { contents, resolveDir: FIRST_ROOT }, bundle: true, format: 'esm', write: false }).outputFiles[0]
    .text

const OLD_PAGE = { 'updates.js': bundled("export * from './src/entry/updates-web.ts'") }
const OLD_WORKER = { 'sw.js': bundled("import { serveApp } from './src/entry/service-worker.ts'\nserveApp()") }
const SHORT = 'startupTimeout: 3000,'

async function installed(first) {
  const site = await newSite(first)
  const page = await (await newProfile()).open(site.url)
  const starts = (name) => until(async () => expect(await page.evaluate('window.started')).toBe(name))
  await starts(first.name)
  async function switchTo(release) {
    site.publish(release)
    expect((await page.evaluate('updater.check()')).status).toBe('ready')
    await Promise.all([page.waitForEvent('load'), page.evaluate('void updater.activate()')])
    return release
  }
  /** Deploys a build with another worker, and opens the app once that is active. */
  async function deploy(next) {
    site.build = next
    const isWaiting = () => page.evaluate(async () => !!(await navigator.serviceWorker.ready).waiting)
    await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
    await until(async () => expect(await isWaiting()).toBe(true))
    await until(async () => {
      await page.goto('about:blank')
      await page.goto(`${site.url}/help.html`)
      expect(await isWaiting()).toBe(false)
    })
    await page.goto(site.url)
  }
  return { site, page, starts, switchTo, deploy, status: () => page.evaluate('updater.status()') }
}

test("today's page pauses, fails and confirms under the first worker, and leads back to the first page", async () => {
  const one = build('one', { options: SHORT, files: { ...OLD_PAGE, ...OLD_WORKER } })
  const { site, page, starts, switchTo, status } = await installed(one)
  const locked = await switchTo(
    build('locked', { options: SHORT, wait: 'updater.pause(); await new Promise(() => {})' }),
  )
  await page.waitForFunction(() => window.updater && (window.since ??= Date.now()) + 4500 < Date.now())
  expect(await status()).toMatchObject({ running: locked.version, trial: true })
  await page.evaluate('void updater.fail()')
  await starts('one')
  await switchTo(build('two'))
  await starts('two')
  // The first worker knows no rules, and would take a release without its source map for damaged.
  const three = await switchTo(build('three', { files: { ...OLD_PAGE, 'app.js.map': '{}' } }))
  await starts('three')
  site.goOffline()
  await page.reload()
  await starts('three')
  expect(await status()).toMatchObject({ running: three.version, lastGood: three.version })
})

test("the first page is confirmed, rolled back and updated under today's worker", async () => {
  const { page, starts, switchTo, status } = await installed(build('one'))
  const two = await switchTo(build('two', { options: SHORT, files: OLD_PAGE }))
  await starts('two')
  const broken = await switchTo(build('broken', { before: 'throw new Error("typo")', files: OLD_PAGE }))
  await starts('two')
  expect(await status()).toMatchObject({ running: two.version, rolledBack: { version: broken.version } })
  const three = await switchTo(build('three'))
  await starts('three')
  await page.reload()
  await starts('three')
  expect(await status()).toMatchObject({ running: three.version, lastGood: three.version })
})

test("today's worker takes over from the first with a trial, and the first can be deployed again", async () => {
  const one = build('one', { files: { ...OLD_PAGE, ...OLD_WORKER } })
  const { starts, switchTo, deploy, status } = await installed(one)
  await switchTo(build('two', { options: SHORT, files: OLD_PAGE }))
  await starts('two')
  const broken = build('broken', { before: 'throw new Error("typo")' })
  await deploy(broken)
  await starts('two')
  expect(await status()).toMatchObject({ builtIn: broken.version, rolledBack: { version: broken.version } })
  await deploy(one)
  await starts('one')
  await switchTo(build('three'))
  await starts('three')
})
