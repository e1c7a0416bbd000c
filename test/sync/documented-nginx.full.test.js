// Runs the configuration in docs/server.md, without its TLS, on Debian's nginx.
import { createHash, randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { deflateSync } from 'node:zlib'
import { expect, onTestFinished, test } from 'vitest'
import { mutation } from './clocked-server.js'
import { freePort } from './postgres.js'
import { startProgram } from './proxies.js'
import { serve } from './serve.js'
import { newStorage, SECRET, tokenFor } from './support.js'

async function behindNginx() {
  const server = await serve((await newStorage('sqlite')).options, { env: { HAVERSACK_SECRET: SECRET } })
  onTestFinished(() => server.stop())
  const port = await freePort()
  const site = /```nginx\n(.*?)```/s
    .exec(readFileSync('docs/server.md', 'utf8'))[1]
    .replace('127.0.0.1:8787', new URL(server.url).host)
    .replace(/listen .*/, `listen 127.0.0.1:${port};`)
    .replaceAll(/ssl_.*/g, '')
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
  const settings = `daemon off; pid pid; error_log log; events {} http { access_log off; ${folders.join(' ')} ${site} }`
  await startProgram('nginx', ['-p', './', '-e', 'log', '-c', 'nginx.conf'], port, { 'nginx.conf': settings })
  return `http://127.0.0.1:${port}`
}

test('the largest document, events and a large release file get through', async () => {
  const url = await behindNginx()
  const headers = { authorization: `Bearer ${await tokenFor()}` }
  const post = async (path, request) =>
    (await fetch(`${url}/sync/v1/team/${path}`, { method: 'POST', headers, body: JSON.stringify(request) })).json()
  expect((await fetch(`${url}/health`)).status).toBe(200)

  const stream = await fetch(`${url}/sync/v1/team/events`, { headers })
  const events = stream.body.pipeThrough(new TextDecoderStream()).getReader()
  expect((await events.read()).value).toBe('data: {}\n\n')
  const text = 'x'.repeat(16 * 1024 * 1024 - 100)
  const pushed = await post('push', { clientId: 'c', mutations: [mutation('large', { body: { text } })] })
  expect(pushed.outcomes).toMatchObject([{ status: 'applied' }])
  expect((await events.read()).value).toBe('data: {"collections":["items"]}\n\n')
  await events.cancel()
  expect((await post('pull', { collection: 'items' })).changes[0].body.text.length).toBe(text.length)

  const content = randomBytes(21 * 1024 * 1024)
  const body = deflateSync(content, { level: 0 })
  const file = `${url}/apps/shop/files/${createHash('sha256').update(content).digest('hex')}.bin`
  const publisher = { authorization: `Bearer ${await tokenFor({ spaces: undefined, publish: ['shop'] })}` }
  expect((await fetch(file, { method: 'PUT', headers: publisher, body })).status).toBe(204)
  expect(body.equals(Buffer.from(await (await fetch(file)).arrayBuffer()))).toBe(true)
})
