import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { deflateSync } from 'node:zlib'
import { createServer } from 'haversack/server'
import { SignJWT, UnsecuredJWT } from 'jose'
import { expect, test } from 'vitest'
import {
  appFiles,
  CHANNEL,
  device,
  differences,
  filePath,
  folder,
  install,
  keys,
  noise,
  publishAll,
  rawGet,
  sourceAt,
} from '../updates/helpers.js'
import { publisher, startServer } from './helpers.js'

test('releases go up with a token, reach devices as deltas, and roll back', async () => {
  const { url, shop, child, done } = await startServer()
  const first = await shop.publish(appFiles(1))
  const asked = []
  const record = (address, init) => asked.push(address) && fetch(address, init)
  const app = await device({ builtIn: folder(appFiles(1)), source: sourceAt(url), fetch: record }).start()
  await shop.publish(appFiles(2))
  await install(app)
  expect([await differences(app, appFiles(2)), asked.length]).toEqual([[], 4])
  expect(await shop.rollback()).toBe(first)
  await install(app)
  expect([await app.title(), (await shop.releases()).length]).toEqual(['v1', 3])

  const movie = await rawGet(url, filePath(appFiles(1)['movie.mp4']), { headers: { range: 'bytes=10-19' } })
  expect([movie.status, movie.bytes.length, movie.headers['cache-control']]).toEqual([
    206,
    10,
    'max-age=31536000, public, immutable',
  ])
  expect((await rawGet(url, CHANNEL)).headers).toMatchObject({
    'cache-control': 'no-cache',
    'access-control-allow-origin': '*',
  })
  for (const path of ['/secret', '/apps/../secret', '/apps/..%2F..%2Fsecret', '/apps/shop/files/x.bin']) {
    expect((await rawGet(url, path)).status, path).toBe(404)
  }
  child.kill('SIGTERM')
  expect(await done).toMatchObject({ code: 0, stderr: expect.not.stringContaining('"error"') })
})

test('publish says what is wrong with a token or an address, and serve that its port is busy', async () => {
  const { url, token, run, shopToken } = await startServer()
  const attempt = (address, HAVERSACK_TOKEN) =>
    publisher(['--server', address], { HAVERSACK_TOKEN }).tryPublish(appFiles(1))
  const cases = [
    [url, '', 4, 'Set HAVERSACK_TOKEN'],
    [url, await token('--publish', 'other'), 4, 'may not publish this app'],
    [`${url}/elsewhere`, shopToken, 1, 'Is this the address'],
  ]
  for (const [address, given, code, message] of cases) {
    expect(await attempt(address, given)).toMatchObject({ code, stderr: expect.stringContaining(message) })
  }
  expect(await run(['serve', '--data', 'data', '--port', new URL(url).port])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another program has it'),
  })
})

const secret = 'a secret for tests, of enough length'
const claims = { sub: 'ci', aud: 'haversack', exp: 2 ** 33, publish: ['shop'] }
const jwt = (payload, key = secret) => new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(key))

async function mounted() {
  const data = folder()
  const { fetch } = await createServer({ data, secret })
  const put = async (path, body, token, more) => {
    const headers = { authorization: `Bearer ${token ?? (await jwt(claims))}`, ...more }
    return (await fetch(new Request(`http://localhost${path}`, { method: 'PUT', body, headers }))).status
  }
  return { data, put, status: async (path) => (await fetch(new Request(`http://localhost${path}`))).status }
}

test('only a valid token that names the app may write', async () => {
  const { put, data } = await mounted()
  const tokens = [
    ['', 401],
    [await jwt(claims, 'another secret, also of enough length'), 401],
    [new UnsecuredJWT(claims).encode(), 401],
    [await jwt({ ...claims, exp: 1 }), 401],
    [await jwt({ ...claims, exp: undefined }), 401],
    [await jwt({ ...claims, aud: 'other' }), 401],
    [await jwt({ ...claims, publish: undefined, spaces: ['shop'] }), 403],
    [await jwt({ ...claims, publish: 'shop-two' }), 403],
  ]
  for (const [token, status] of tokens) expect(await put(filePath('x'), deflateSync('x'), token)).toBe(status)
  expect(readdirSync(data)).not.toContain('releases')
  expect(await put(filePath('x'), deflateSync('x'))).toBe(204)
  await expect(createServer({ data, secret: 'short' })).rejects.toThrow('at least 32 characters')
})

test('an upload must be what its name says, and within its limit', async () => {
  const { put, data } = await mounted()
  const content = noise('upload', 300_000)
  for (const body of [deflateSync('other'), content, deflateSync(content).subarray(0, 100_000), '']) {
    expect(await put(filePath(content), body)).toBe(400)
  }
  expect(readdirSync(join(data, 'releases/apps/shop/files'))).toEqual([])
  expect(await put(filePath(content), '', undefined, { 'content-length': '2000000000' })).toBe(413)
  expect(await put(CHANNEL, 'x'.repeat(20_000))).toBe(413)
})

test('a channel moves only forward by one, and only once every file is there', async () => {
  const { put, status } = await mounted()
  const { out, v1, v2, v3 } = await publishAll({
    v1: { 'index.html': '1' },
    v2: { 'index.html': '2' },
    v3: { 'index.html': '3' },
  })
  const paths = readdirSync(join(out, 'apps/shop/files')).map((name) => `/apps/shop/files/${name}`)
  for (const path of paths) if (path !== filePath('1')) await put(path, readFileSync(join(out, path)))
  expect([await put(CHANNEL, v1.channel), await status(CHANNEL)]).toEqual([400, 404])
  await put(filePath('1'), deflateSync('1'))
  expect([await put(CHANNEL.replace('production', 'beta'), v1.channel), await put(CHANNEL, v1.channel)]).toEqual([
    400, 204,
  ])
  expect([await put(CHANNEL, v1.channel), await put(CHANNEL, v3.channel)]).toEqual([409, 409])
  const rival = keys.signed({ ...JSON.parse(v3.channel.split('\n')[0]), sequence: 2 })
  expect((await Promise.all([put(CHANNEL, v2.channel), put(CHANNEL, rival)])).sort()).toEqual([204, 409])
})
