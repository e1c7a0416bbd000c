import { cpSync, readFileSync, symlinkSync } from 'node:fs'
import { extname, join } from 'node:path'
import { lookup } from 'mrmime'
import { ROOT } from '../../scripts/entries.js'
import { run } from '../package/app.js'
import { folder, keys, listen } from '../updates/helpers.js'

export const VITE = 'node_modules/vite/bin/vite.js'

const plainMain = (name) => `import { createUpdater } from 'haversack/updates'
createUpdater({ report: true })
  .then(async (updater) => {
    await (window.updater = updater).confirm()
    updater.watch()
    document.title = '${name} started'
  })
  .catch((error) => (document.title = error.message))`

/** An app outside the checkout, with a copy of the package as npm would install it. `vite` names the package of Vite. */
export function viteApp(vite, options, files, main = plainMain) {
  const plugin = { appId: 'shop', url: 'http://127.0.0.1:1', publicKey: 'keys/public.pem', ...options }
  const root = folder({
    'package.json': '{"type":"module"}',
    'vite.config.js': `import haversack from 'haversack/vite'\nexport default { plugins: [haversack(${JSON.stringify(plugin)})] }`,
    'keys/public.pem': keys.publicKey,
    'index.html': '<!doctype html><script type="module" src="/main.js"></script>',
    'main.js': main('one'),
    'public/logo.txt': 'logo',
    ...files,
  })
  for (const file of ['package.json', 'dist'])
    cpSync(join(ROOT, file), join(root, 'node_modules/haversack', file), { recursive: true })
  symlinkSync(join(ROOT, 'node_modules', vite), join(root, 'node_modules/vite'))
  return {
    root,
    read: (path) => readFileSync(join(root, path), 'utf8'),
    /** Builds the app under a name, into the folder `out`. */
    async build(name, out = name, ...flags) {
      folder({ 'main.js': main(name) }, root)
      await run('node', [VITE, 'build', '--outDir', out, ...flags], { cwd: root })
      return join(root, out)
    },
  }
}

export function serveSite(directory, prefix = '/') {
  const requests = []
  return listen((req, res) => {
    const asked = req.url.replace(/\?.*/, '').slice(prefix.length)
    const path = extname(asked) ? asked : 'index.html'
    requests.push(path)
    try {
      const body = readFileSync(join(directory, path))
      res.writeHead(200, { 'content-type': lookup(path) ?? 'text/plain', 'cache-control': 'no-store' }).end(body)
    } catch {
      res.writeHead(404).end()
    }
  }).then((site) => ({ ...site, requests, url: site.url + prefix }))
}
