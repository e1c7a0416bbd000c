import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import * as esbuild from 'esbuild'
import { chromium } from 'playwright'
import * as vite from 'vite'
import * as vite7 from 'vite7'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import webpack from 'webpack'
import { launchOptions } from '../support/chromium.js'
import { serveFolder } from '../support/static-server.js'

const APP = `
import { openStore } from 'haversack'
openStore({ name: 'app', password: 'secret', collections: { notes: { search: ['text'] } } })
  .then(async (store) => {
    await store.collection('notes').insert({ text: 'it works' })
    return (await store.collection('notes').search('work'))[0].text
  })
  .catch((error) => String(error))
  .then((text) => { document.title = text })
`
const html = (script) => `<!doctype html><script type="module" src="${script}"></script>`

const root = mkdtempSync(join(tmpdir(), 'haversack-app-'))
let browser

beforeAll(async () => {
  // A copy, as npm would install it: bundlers treat a linked package differently.
  const installed = join(root, 'node_modules', 'haversack')
  mkdirSync(installed, { recursive: true })
  for (const file of ['package.json', 'dist']) cpSync(file, join(installed, file), { recursive: true })
  writeFileSync(join(root, 'package.json'), '{"type":"module"}')
  writeFileSync(join(root, 'main.js'), APP)
  writeFileSync(join(root, 'index.html'), html('/main.js'))
  browser = await chromium.launch(await launchOptions())
})
afterAll(async () => {
  await browser.close()
  rmSync(root, { recursive: true })
})

async function resultAt(url) {
  const page = await browser.newPage()
  await page.goto(url)
  await page.waitForFunction(() => document.title, undefined, { timeout: 120_000 })
  return page.title().finally(() => page.close())
}

async function resultOf(folder, pages) {
  const site = await serveFolder(join(root, folder), pages)
  onTestFinished(site.close)
  return resultAt(site.url)
}

test.each([vite7, vite])('the development server of Vite $version needs only the import', async ({ createServer }) => {
  rmSync(join(root, 'node_modules', '.vite'), { recursive: true, force: true })
  const server = await createServer({
    root,
    configFile: false,
    logLevel: 'silent',
    server: { host: '127.0.0.1', port: 0 },
  })
  onTestFinished(() => server.close())
  expect(await resultAt((await server.listen()).resolvedUrls.local[0])).toBe('it works')
})

test('so does its build', async () => {
  await vite.build({ root, configFile: false, logLevel: 'silent', build: { outDir: 'vite' } })
  expect(await resultOf('vite')).toBe('it works')
})

test('so does webpack', async () => {
  const stats = await promisify(webpack)({
    mode: 'production',
    context: root,
    entry: './main.js',
    output: { path: join(root, 'webpack'), publicPath: '/' },
    optimization: { minimize: false },
    performance: false,
  })
  expect(stats.toJson({ all: false, errors: true, warnings: true })).toEqual({ errors: [], warnings: [] })
  expect(await resultOf('webpack', { '/index.html': html('/main.js') })).toBe('it works')
})

async function withEsbuild(options) {
  await esbuild.build({
    entryPoints: [join(root, 'main.js')],
    bundle: true,
    outdir: join(root, 'esbuild/js'),
    ...options,
  })
  for (const file of ['worker.js', 'sqlite.wasm']) cpSync(join('dist', file), join(root, 'esbuild/js', file))
}

test("esbuild's classic script finds the two files beside it", async () => {
  await withEsbuild({ logLevel: 'error' })
  expect(await resultOf('esbuild', { '/index.html': '<script src="/js/main.js"></script>' })).toBe('it works')
})

test.each([
  ['has no address', 'undefined'],
  ['has that of a file', '"file:///app/main.js"'],
  ['is on another origin', '"http://localhost:1/main.js"'],
])('a module that %s is told how to say where the files are', async (_, url) => {
  await withEsbuild({ format: 'esm', define: { 'import.meta.url': url } })
  expect(await resultOf('esbuild', { '/index.html': html('/js/main.js') })).toMatch(
    /Haversack cannot load .* webDriver\(\{ workerUrl, wasmUrl \}\)/,
  )
})
