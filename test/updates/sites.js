// A site and its releases on loopback, for tests in any browser. It needs no CLI, so that a build takes no time.
import { readFileSync } from 'node:fs'
import { extname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { deflateSync } from 'node:zlib'
import { buildSync } from 'esbuild'
import { keys, listen, sha256 } from './helpers.js'

const dist = (name) => fileURLToPath(new URL(`../../dist/${name}`, import.meta.url))
const TYPES = { '.js': 'text/javascript', '.html': 'text/html' }
const bundling = { bundle: true, format: 'esm', minify: true, write: false }
const LIBRARY = {
  'updates.js': buildSync({ entryPoints: [dist('updates-web.js')], ...bundling }).outputFiles[0].text,
  'worker.js': readFileSync(dist('service-worker.global.js'), 'utf8'),
}

/** The app. `before` runs ahead of `createUpdater`, and `wait` ahead of `confirm`. `window.started` is its name, or the error. */
export function build(name, { before = '', wait = '', options = '', worker = '', files: more, rules } = {}) {
  const files = {
    'index.html': `<!doctype html><html><head><title>${name}</title></head><body><script type="module" src="/app.js"></script></body></html>`,
    'app.js': `import { createUpdater, releaseSource } from '/updates.js'
      ${before}
      try {
        const source = releaseSource({ url: location.origin + '/releases', appId: 'shop', publicKey: ${JSON.stringify(keys.publicKey)} })
        window.updater = await createUpdater({ source, startupTimeout: 120000, retries: 0, ${options} })
        ${wait}
        await updater.confirm()
        window.started = '${name}'
      } catch (error) {
        window.started = error.message
      }`,
    'updates.js': LIBRARY['updates.js'],
    // Safari before 17 has no `Response.json`.
    'sw.js': `delete Response.json\n${LIBRARY['worker.js']}\nhaversack.serveApp(${worker})`,
    'help.html': '<!doctype html><title>help</title>',
    ...more,
  }
  const rows = Object.keys(files)
    .sort()
    .map((path) => JSON.stringify([path, Buffer.byteLength(files[path]), sha256(files[path])]))
  const manifest = `{"format":1,"files":[\n${rows.join(',\n')}\n]}\n`
  const list = JSON.stringify({ ...JSON.parse(manifest), ...rules })
  return { name, files, manifest, list, version: sha256(manifest).slice(0, 16) }
}

/** Serves `site.build`, and the index for any path with no extension. `site.intercept` may answer instead. */
export async function newSite(first, headers = {}) {
  const released = new Map()
  const site = { build: first, headers, requests: [], intercept: undefined, rewrite: (_, body) => body }
  let sequence = 0
  site.publish = ({ files, manifest }) => {
    for (const text of [manifest, ...Object.values(files)]) released.set(`files/${sha256(text)}.bin`, deflateSync(text))
    const release = { manifest: sha256(manifest), size: manifest.length, patches: [] }
    const announcement = { format: 1, app: 'shop', channel: 'production', sequence: ++sequence, time: 0, release }
    released.set('channels/production.txt', keys.signed(announcement))
  }
  const { url } = await listen((request, response) => {
    const { pathname } = new URL(request.url, 'http://localhost')
    site.requests.push(pathname)
    if (site.intercept?.(pathname, response, request)) return
    const path = extname(pathname) ? pathname.slice(1) : 'index.html'
    const body =
      { ...site.build.files, 'haversack.json': site.build.list }[path] ??
      released.get(path.slice('releases/apps/shop/'.length))
    if (body === undefined) return response.writeHead(404).end()
    const type = TYPES[extname(path)] ?? 'text/plain'
    response.writeHead(200, { 'content-type': type, 'cache-control': 'no-cache', ...site.headers })
    response.end(site.rewrite(path, body))
  })
  site.publish(first)
  return Object.assign(site, { url, goOffline: () => (site.intercept = (_, response) => response.destroy()) })
}
