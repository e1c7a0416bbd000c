import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { fakeClock } from '../support/fake-clock.js'
import { newBrowser } from '../web/browser.js'
import { freePort } from './postgres.js'
import { startProgram } from './proxies.js'
import { eventually, newDevice, newServer, tokenFor } from './support.js'

/** Text that gzip cannot shrink by more than a quarter. */
const noise = (bytes) => randomBytes(bytes).toString('base64')
const notes = (count, bytes) => Array.from({ length: count }, () => ({ text: noise(bytes) }))

async function defaultNginx(upstream) {
  const port = await freePort()
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
  const conf = `daemon off; pid nginx.pid; events {}
    http { access_log off; ${folders.join(' ')}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; } } }`
  await startProgram('nginx', ['-p', './', '-e', 'stderr', '-c', 'nginx.conf'], port, { 'nginx.conf': conf })
  return `http://127.0.0.1:${port}`
}

/** A link that cuts each connection once it has carried so many bytes. */
async function breakingLink(upstream, bytes) {
  const link = createServer((near) => {
    const far = connect(new URL(upstream).port, '127.0.0.1')
    let left = bytes
    const carry = (from, to) =>
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .on('data', (chunk) => {
          to.write(chunk.subarray(0, Math.max(left, 0)))
          left -= chunk.length
          if (left < 0) from.destroy()
        })
    carry(near, far)
    carry(far, near)
  }).listen(0, '127.0.0.1')
  await once(link, 'listening')
  onTestFinished(() => void link.close())
  return `http://127.0.0.1:${link.address().port}`
}

test('a page on another origin syncs through a default nginx, with documents far over its limit', async () => {
  const browser = await newBrowser()
  const site = await newServer('sqlite', { origins: [browser.site.url] })
  const page = await browser.tab()
  const documents = [
    { _id: 'photo', data: noise(3_000_000) },
    { _id: 'essay', text: 'я'.repeat(2e6) },
    ...notes(500, 6000),
  ]
  const options = { url: await defaultNginx(site.url), token: await tokenFor(), space: 'team', collections: ['items'] }
  const status = await page.evaluate(
    async ({ documents, options }) => {
      await items.insertMany(documents)
      globalThis.sync = (await new Function('return import("/sync.js")')()).startSync(store, {
        ...options,
        live: false,
      })
      const code = await outcome(sync.now())
      return [code, (await items.pending()).map(({ id }) => id), await sync.rejected()]
    },
    { documents, options },
  )
  expect(status).toEqual(['ok', [], []])
  const device = await newDevice(site, { url: options.url })
  await device.now()
  expect(await device.items.count()).toBe(502)
  expect((await device.items.get('photo')).data === documents[0].data).toBe(true)
})

test('a document of nearly the largest size passes a default nginx', async () => {
  const site = await newServer()
  const device = await newDevice(site, { url: await defaultNginx(site.url) })
  const { data } = await device.items.insert({ _id: 'video', data: noise(12_500_000) })
  await device.now()
  expect((await site.items().get('video')).data === data).toBe(true)
})

test('500 notes go up and come down by themselves over a link that is cut every 60 kB', async () => {
  const [site, clock] = [await newServer('sqlite', { rateLimit: 1e6 }), fakeClock()]
  const url = await breakingLink(site.url, 60_000)
  const sender = await newDevice(site, { url, live: true, clock })
  const until = (check) =>
    eventually(() => {
      clock.advance(100)
      return check()
    })
  await sender.items.insertMany(notes(500, 1000))
  await until(async () => expect(await sender.items.pending()).toHaveLength(0))
  const receiver = await newDevice(site, { url, live: true, clock })
  await until(async () => expect(await receiver.items.count()).toBe(500))
  expect([await receiver.all(), await sender.sync.conflicts()]).toEqual([await sender.all(), []])
})
