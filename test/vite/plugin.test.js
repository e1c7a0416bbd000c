import { readFileSync } from 'node:fs'
import { Script } from 'node:vm'
import haversack from 'haversack/vite'
import { build } from 'vite'
import { expect, test } from 'vitest'
import { folder, keys, sha256 } from '../updates/helpers.js'
import { viteApp } from './app.js'

test('a build gets a classic service worker whose bytes stay the same, and a list of every file', async () => {
  const [one, two] = [viteApp('vite'), viteApp('vite')]
  await Promise.all([one.build('one', 'out'), two.build('two', 'out')])
  const worker = one.read('out/sw.js')
  expect(() => new Script(worker)).not.toThrow()
  expect(two.read('out/sw.js')).toBe(worker)
  expect(two.read('out/index.html')).not.toBe(one.read('out/index.html'))
  const { files } = JSON.parse(one.read('out/haversack.json'))
  expect(files.map(([path]) => path)).toEqual(expect.arrayContaining(['index.html', 'logo.txt', 'sw.js']))
  for (const [path, , hash] of files) expect(sha256(one.read(`out/${path}`)), path).toBe(hash)
})

test('a wrong set-up is named, and a private key never gets into a build', async () => {
  const good = { appId: 'shop', url: '/releases', publicKey: keys.publicKey }
  const root = folder({ 'index.html': '', 'other/sw.js': '' })
  const building = async (options, config) =>
    build({ root, configFile: false, logLevel: 'silent', plugins: [haversack({ ...good, ...options })], ...config })
  for (const [options, message, config] of [
    [{ appID: 'shop' }, '"appID" is not an option'],
    [{ lazy: 'videos/**' }, '`lazy` must be an array'],
    [{ serviceWorker: 'sw.ts', network: ['/auth/'] }, 'give `network` and `headers` to its `serveApp`'],
    [{ url: 'updates.example.com' }, '`url` must be'],
    [{ publicKey: 'missing.pem' }, 'neither a key nor a file'],
    [{ publicKey: keys.file }, 'must be the text of public.pem'],
    [{ publicKey: readFileSync(keys.file, 'utf8') }, 'must be the text of public.pem'],
    [{}, '`base` must be a path', { base: 'https://cdn.example.com/' }],
    [{}, 'The plugin writes sw.js', { publicDir: 'other' }],
  ]) {
    await expect(building(options, config)).rejects.toThrow(message)
  }
})
