import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { createUpdater } from 'haversack/updates'
import { expect, onTestFinished, test } from 'vitest'
import {
  appFiles,
  device,
  failure,
  fileHost,
  folder,
  launch,
  listen,
  publishAll,
  rawGet,
  sha256,
  sourceAt,
} from './helpers.js'

const files = {
  ...appFiles(1),
  'assets/app-1.js.map': '{}',
  'help/index.html': 'help',
  'digits.txt': '0123456789',
  '.env': 'SECRET=1',
}
const options = { builtIn: folder(files), source: sourceAt('http://127.0.0.1') }
const start = (serveOptions) => launch({ ...options, directory: folder() }, serveOptions)

test('a request needs the launch token, in the query or as the cookie that it earns', async () => {
  const [app, other] = [await start(), await start()]
  const { search } = new URL(app.url)
  const status = async (path, headers) => (await rawGet(app.url, path, { headers })).status
  expect([await status(`/${search}`), await status('/', { cookie: app.cookie })]).toEqual([200, 200])
  expect((await rawGet(app.url, `/${search}`)).headers['set-cookie'][0]).toContain('HttpOnly')
  const refused = ['/', '/logo.png', '/__haversack/page.js', '/?cdvToken=', `/${new URL(other.url).search}`]
  for (const path of refused) expect(await status(path, { cookie: other.cookie }), path).toBe(403)
})

test('another Host, and a page of another origin, are refused although they have the token', async () => {
  const app = await start()
  const { port, search } = new URL(app.url)
  expect((await app.get(`/${search}`, { host: `example.com:${port}` })).status).toBe(403)
  expect((await app.get('/__haversack/activate', { origin: 'http://localhost:1' }, 'POST')).status).toBe(403)
  expect((await app.get('/logo.png', { 'sec-fetch-site': 'same-site' })).status).toBe(403)
  expect((await app.get('/orders', { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' })).status).toBe(200)
})

test('a route gets the index, and a missing file a 404 that is no HTML', async () => {
  const app = await start()
  for (const path of ['/', '/orders/7', '/people/jane.doe', '/index.html'])
    expect((await app.get(path)).text).toBe(files['index.html'])
  expect([(await app.get('/help')).text, (await app.get('/help/')).text]).toEqual(['help', 'help'])
  const missing = [
    ['/gone.js'],
    ['/gone.js', 'document'],
    ['/gone', 'script'],
    ['/gone.css'],
    ['/gone.png'],
    ['/favicon.ico'],
    ['/.env', 'script'],
  ]
  for (const [path, destination = 'empty'] of missing) {
    const { status, headers } = await app.get(path, { 'sec-fetch-dest': destination })
    expect([path, status, headers['content-type']]).toEqual([path, 404, 'text/plain'])
  }
  expect([(await app.get('/%zz')).status, (await app.get('/', {}, 'POST')).status]).toEqual([400, 405])
})

test('ETag, 304, HEAD and the source map header', async () => {
  const app = await start()
  const { headers } = await app.get('/assets/app-1.js')
  expect(headers).toMatchObject({
    etag: `"${sha256(files['assets/app-1.js'])}"`,
    'cache-control': 'no-cache',
    sourcemap: `http://127.0.0.1:${new URL(app.url).port}/assets/app-1.js.map`,
  })
  expect(await app.get('/assets/app-1.js', { 'if-none-match': `"x", W/${headers.etag}` })).toMatchObject({
    status: 304,
    text: '',
  })
  expect((await app.get('/assets/app-1.js', { 'if-none-match': '"x"' })).status).toBe(200)
  expect(await app.get('/digits.txt', {}, 'HEAD')).toMatchObject({ text: '', headers: { 'content-length': '10' } })
})

test('ranges', async () => {
  const app = await start()
  const cases = [
    ['2-4', 206, '234', 'bytes 2-4/10'],
    ['7-', 206, '789', 'bytes 7-9/10'],
    ['-2', 206, '89', 'bytes 8-9/10'],
    ['8-99', 206, '89', 'bytes 8-9/10'],
    ['10-', 416, 'No such range.\n', 'bytes */10'],
    ['0-1,3-4', 200, '0123456789', undefined],
  ]
  for (const [range, ...expected] of cases) {
    const { status, text, headers } = await app.get('/digits.txt', { range: `bytes=${range}` })
    expect([status, text, headers['content-range']]).toEqual(expected)
  }
  expect((await app.get('/digits.txt', { range: 'bytes=2-4', 'if-range': '"old"' })).status).toBe(200)
})

test('/local-filesystem serves the allowed folders alone', async () => {
  const home = folder({ 'photos/a b.jpg': 'photo', 'photos-private/b.jpg': 'private', 'diary.txt': 'diary' })
  symlinkSync(join(home, 'diary.txt'), join(home, 'photos/link.txt'))
  const app = await start({ localFolders: [join(home, 'photos')] })
  expect(await app.get(`/local-filesystem${home}/photos/a%20b.jpg`)).toMatchObject({
    text: 'photo',
    headers: { 'content-type': 'image/jpeg', 'content-security-policy': 'sandbox' },
  })
  for (const path of [
    'diary.txt',
    'photos/../diary.txt',
    'photos/..%2Fdiary.txt',
    'photos/link.txt',
    'photos-private/b.jpg',
    'photos',
    'photos/%00',
  ]) {
    expect((await app.get(`/local-filesystem${home}/${path}`)).status, path).toBe(404)
  }
  expect((await (await start()).get(`/local-filesystem${home}/photos/a%20b.jpg`)).status).toBe(404)
})

test("the port comes from the app id by Meteor's rule", async () => {
  const source = sourceAt('http://127.0.0.1', { appId: '1waqgcidafgwubeqj8o' })
  const updater = await createUpdater({ ...options, source, directory: folder() })
  onTestFinished(updater.close)
  // Either answer names the port, so it does not matter whether this machine has it free.
  const answer = await updater.serve().then(
    ({ url }) => url,
    ({ message }) => message,
  )
  expect(answer).toMatch(/^http:\/\/localhost:12552\/\?cdvToken=[\w-]{32}$|port 12552\./)
})

test('a busy port is a clear error', async () => {
  const { port } = (await listen(() => {})).server.address()
  expect(await failure(start({ port }))).toEqual({
    code: 'PORT_UNAVAILABLE',
    message: expect.stringContaining(`port ${port}. Another program has it`),
  })
})

test('until it reloads, a page gets the files of the version that it loaded, and cannot confirm another', async () => {
  const { out, v1, v2 } = await publishAll({ v1: appFiles(1), v2: appFiles(2) })
  const app = await device({ builtIn: v1.directory, source: sourceAt((await fileHost(out)).url) }).start()
  const loaded = await app.get('/', { 'sec-fetch-dest': 'document' })
  expect(loaded.text).toMatch(/^<!doctype html><script src="\/__haversack\/page\.js[^"]*"><\/script><title>v1/)
  const cookie = `${app.cookie}; ${loaded.headers['set-cookie'][0].split(';')[0]}`
  await app.check()
  await app.activate()
  expect((await app.get('/movie.mp4', { cookie })).bytes.equals(v1.files['movie.mp4'])).toBe(true)
  expect((await app.get('/movie.mp4')).bytes.equals(v2.files['movie.mp4'])).toBe(true)
  await app.get(`/__haversack/confirm?version=${v1.version}`, { cookie }, 'POST')
  expect((await app.status()).trial).toBe(true)
})
