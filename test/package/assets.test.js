// What the frameworks of `npm run check:install` rely on, without installing them.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { ROOT } from '../../scripts/entries.js'

const SITE = 'https://app.example'
const built = (file) => readFileSync(join(ROOT, 'dist', file))

/** Where a page at /shop/orders/1, whose base is /shop/, looks for both files when the code is served from `path`. */
async function locate(path, urls = {}) {
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, 'src/sql/web/assets.ts')],
    define: { 'import.meta.url': JSON.stringify(SITE + path) },
    bundle: true,
    globalName: 'assets',
    write: false,
  })
  class Worker {
    constructor(url) {
      this.url = String(url)
    }
  }
  const page = { URL, Worker, document: { baseURI: `${SITE}/shop/` }, location: { href: `${SITE}/shop/orders/1` } }
  const { spawn, wasmUrl } = runInNewContext(`${outputFiles[0].text};assets`, page).locateAssets(urls)
  return [spawn().url, wasmUrl]
}

test.each([
  ['beside the code', '/assets/main.js', '/assets/'],
  ['in the package, under Vite 7', '/node_modules/.vite/deps/haversack.js?v=1', '/node_modules/haversack/dist/'],
  ["at the page's base, under Angular 21", '/@fs/app/.angular/cache/21.0.0/app/vite/deps/haversack.js?v=1', '/shop/'],
])('the two files are %s', async (_, path, folder) => {
  expect(await locate(path)).toEqual([`${SITE}${folder}worker.js`, `${SITE}${folder}sqlite.wasm`])
})

test('URLs that the app gives are used as they are', async () => {
  const urls = { workerUrl: `${SITE}/vite/deps/a.js`, wasmUrl: `${SITE}/vite/deps/b.wasm` }
  expect(await locate('/node_modules/.vite/deps/haversack.js', urls)).toEqual(Object.values(urls))
})

test('the worker does without `import.meta`, which Expo does not give it', () => {
  expect(built('worker.js').includes('import.meta')).toBe(false)
})

test('haversack/inline-wasm carries sqlite.wasm', () => {
  expect(built('inline-wasm.js').includes(`atob("${built('sqlite.wasm').toString('base64')}")`)).toBe(true)
})
